// FUZZ_RUNS=100 tries a hundred times as many.
const RUNS = Number(process.env.FUZZ_RUNS ?? 1);
const EDGES = [0, 1, 0x0a, 0x0c, 0x0f, 0x7f, 0x80, 0xff, ...Buffer.from('"\\{}[],')];
const ODD_VALUES = [null, 0, -1, 1e308, true, '', 'x', [], [null], [[]], {}, { toString: 0 }];

/** Changes, inserts, removes or repeats a few bytes. */
function damaged(valid, { below, pick, chance }) {
  let bytes = Buffer.from(valid);
  for (let edits = 1 + below(3); edits > 0; edits--) {
    const [at, from] = [below(bytes.length), below(bytes.length)];
    const fill = Buffer.alloc(pick([1, 1, 4, 11]), chance(0.5) ? pick(EDGES) : below(256));
    const piece = pick([fill, fill, fill, bytes.subarray(from, from + below(40))]);
    const removed = pick([piece.length, piece.length, piece.length, 0, below(40), bytes.length]);
    bytes = Buffer.concat([bytes.subarray(0, at), piece, bytes.subarray(at + removed)]);
  }
  return bytes;
}

/** Stays valid JSON, in which some values have another type, or are another's. */
function confused(value, { chance, pick }) {
  const seen = [];
  return JSON.stringify(value, (_, item) => {
    if (typeof item !== 'object') seen.push(item);
    return chance(0.02) ? structuredClone(pick(chance(0.5) ? ODD_VALUES : seen)) : item;
  });
}

module.exports = { confused, damaged, RUNS };
