/** A small seeded generator (a 32-bit linear congruential one), so that a failing run can be repeated. */
function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => ((state = (Math.imul(state, 1664525) + 1013904223) | 0) >>> 8) / 2 ** 24;
  const below = (limit) => Math.floor(next() * limit);
  return { next, below, chance: (share) => next() < share, pick: (list) => list[below(list.length)] };
}

module.exports = { seeded };
