// Times `compare` beside a bare JSON.parse of the same lines: node bench/compare.mjs [SPANS…]
// Each of the two recordings has so many spans. Exits with 1 if a limit is passed.
import { spawnSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const COMMAND = fileURLToPath(new URL('../dist/lib/bridge/cli/main.js', import.meta.url));
const SIZES = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100_000, 500_000];
const LIMITS = { secondsPerMillion: 60, mebibytesPerMillion: 1024, growth: 1.5 };
const REPORT_USE = `process.on('exit', () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  console.error('\\n' + JSON.stringify({ seconds: (userCPUTime + systemCPUTime) / 1e6, mebibytes: maxRSS / 1024 }));
});`;
const PARSE_ONLY = `(async () => {
  for (const file of ['before', 'after'])
    for await (const line of require('readline').createInterface(require('fs').createReadStream(file))) JSON.parse(line);
})();`;

const inTens = (i, name, tags) => ({
  trace: Math.floor(i / 10),
  parent: i % 10 === 0 ? -1 : i - 1 - ((i % 10) >> 1),
  name,
  tags,
});
const scrambled = (i) => Math.imul(i + 1, 0x9e3779b1) >>> 12;

/** For span number `i`, its trace, its parent's number, its name and any further tags. Then the exit code. */
const SHAPES = {
  'traces of ten': [(i) => inTens(i, `step ${i % 500}`), 0],
  'traces of one': [(i) => ({ trace: i, parent: -1, name: `GET /${i % 50}` }), 0],
  'one wide trace': [(i) => ({ trace: 0, parent: i === 0 ? -1 : 0, name: `job ${i % 50}` }), 0],
  'one deep trace': [(i) => ({ trace: 0, parent: i - 1, name: 'poll' }), 0],
  'an id in each name': [(i) => inTens(i, `GET /order/${i}`), 0],
  'ever other tags': [
    (i) => {
      const bits = [...scrambled(i).toString(2)].flatMap((bit, at) => (bit === '1' ? [[`t${at}`, 1]] : []));
      return inTens(i, `step ${i % 10}`, Object.fromEntries(bits));
    },
    0,
  ],
  'every trace broken': [
    (i, side) => ({ ...inTens(i, `GET /order/${i}`), ...(side === 'after' && { parent: -1 }) }),
    1,
  ],
};

const PROCESS = { 'jaeger.version': 'Node-3.20.0', hostname: 'shop-1', ip: '127.0.0.1', zone: 'eu' };
const id = (number) => (number + 1).toString(16).padStart(16, '0');

function lineOf(i, { trace, parent, name, tags }) {
  return JSON.stringify({
    service: 'shop',
    traceId: `4bf92f3577b34da6${id(trace)}`,
    spanId: id(i),
    parentId: parent < 0 ? null : id(parent),
    operation: name,
    flags: 1,
    startTime: 1_700_000_000_000_000 + i,
    duration: 1200,
    tags: { 'http.method': 'GET', 'http.url': `/order/${i}`, 'http.status_code': 200, ...tags },
    logs: [{ timestamp: 1_700_000_000_000_000 + i, fields: { event: 'loaded' } }],
    references: [],
    process: PROCESS,
  });
}

function writeRecording(file, spans, spanAt) {
  writeFileSync(file, '');
  for (let i = 0; i < spans;) {
    let text = '';
    for (; i < spans && text.length < 1e6; i++) text += `${lineOf(i, spanAt(i))}\n`;
    appendFileSync(file, text);
  }
}

function measure(cwd, expectedCode, ...args) {
  const options = { cwd, encoding: 'utf8', maxBuffer: 1 << 30 };
  const { status, stderr } = spawnSync(process.execPath, ['-r', './use.cjs', ...args], options);
  if (status !== expectedCode) throw new Error(`The exit code was ${status}:\n${stderr}`);
  return JSON.parse(stderr.trim().split('\n').at(-1));
}

const rows = [];
const folder = mkdtempSync(join(tmpdir(), 'compare-bench-'));
try {
  writeFileSync(join(folder, 'use.cjs'), REPORT_USE);
  for (const [name, [shape, code]] of Object.entries(SHAPES)) {
    let firstCost;
    for (const size of SIZES) {
      for (const side of ['before', 'after']) writeRecording(join(folder, side), size, (i) => shape(i, side));
      const peer = measure(folder, 0, '-e', PARSE_ONLY);
      const { seconds, mebibytes } = measure(folder, code, COMMAND, 'compare', 'before', 'after');
      const millions = Math.max(1, (2 * size) / 1e6);
      const growth = seconds / size / (firstCost ??= seconds / size);
      const isWithin =
        seconds <= LIMITS.secondsPerMillion * millions &&
        mebibytes <= LIMITS.mebibytesPerMillion * millions &&
        growth <= LIMITS.growth;
      if (!isWithin) process.exitCode = 1;
      console.error(`${name}, ${2 * size} spans: ${seconds.toFixed(1)} s, ${Math.round(mebibytes)} MiB`);
      rows.push({
        shape: name,
        spans: 2 * size,
        'CPU s': seconds.toFixed(1),
        'to JSON.parse': (seconds / peer.seconds).toFixed(1),
        'growth per span': growth.toFixed(2),
        MiB: Math.round(mebibytes),
        within: isWithin,
      });
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}
console.table(rows);
