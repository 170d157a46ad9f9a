// npm run bench -- [--rounds 5] [--extra-rounds 20] [--only PATTERN] [--write]
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { format } from 'prettier';
import { drawChart } from './chart.mjs';
import { CASES } from './plan.mjs';
import { closeCases, formatReport, judge } from './report.mjs';

const { values: flags } = parseArgs({
  options: {
    rounds: { type: 'string', default: '5' },
    'extra-rounds': { type: 'string', default: '20' },
    only: { type: 'string', default: '' },
    write: { type: 'boolean' },
  },
});
if (flags.write && flags.only) throw new Error('--write needs every case, so it cannot go with --only');
const cases = CASES.filter(({ name }) => new RegExp(flags.only).test(name));
const results = new Map(cases.map(({ name }) => [name, []]));

// Contenders take turns within each round, so that a slow minute of the machine falls on all of them.
async function runRounds(rounds, chosen) {
  for (let round = 1; round <= rounds && chosen.length > 0; round++) {
    console.error(`Round ${round} of ${rounds}, with ${chosen.length} cases`);
    for (const { measure, name, ...setup } of chosen) results.get(name).push(await measure(setup));
  }
}

await runRounds(Number(flags.rounds), cases);
const close = closeCases(results);
await runRounds(
  Number(flags['extra-rounds']),
  cases.filter(({ name }) => close.has(name)),
);

const report = formatReport(results, flags.rounds);
console.log(report);
if (flags.write) {
  const page = new URL('../docs/performance.md', import.meta.url);
  const text = readFileSync(page, 'utf8').replace(
    /(<!-- results -->)[^]*(<!-- end -->)/,
    `$1\n\n${report}\n\n$2`,
  );
  writeFileSync(page, await format(text, { parser: 'markdown' }));
  writeFileSync(new URL('performance.svg', page), drawChart(results));
}
const lostSpans = [...results].some(
  ([name, runs]) => /: (bridge|our)/.test(name) && runs.some((run) => run.arrived < 1),
);
if (lostSpans || judge(results).some(({ met }) => !met)) process.exitCode = 1;
