// npm run bench -- [--only PATTERN] [--rounds N] [--extra-rounds 20] [--cpu-prof DIR] [--write]
//
// The whole service runs in 11 rounds and the other cases in 5, unless --rounds is given. --only takes the cases whose
// names match, and all the cases of each ratio whose label matches:
//   --only '^service'                                             the ratios of the whole service
//   --only 'our server adapter' --rounds 3                        one of them
//   --only 'service: bridge, adapter' --rounds 1 --cpu-prof DIR   one server alone, with its profile in DIR
import { readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { format } from 'prettier';
import { drawChart } from './chart.mjs';
import { serviceCosts } from './measure.mjs';
import { CASES, TARGETS } from './plan.mjs';
import { casesOf, closeCases, formatReport, formatSummary, judge } from './report.mjs';
import { SERVICE_CASES } from './service-plan.mjs';

const { values: flags } = parseArgs({
  options: {
    rounds: { type: 'string' },
    'extra-rounds': { type: 'string', default: '20' },
    only: { type: 'string', default: '' },
    'cpu-prof': { type: 'string' },
    write: { type: 'boolean' },
  },
});
if (flags.write && flags.only) throw new Error('--write needs every case, so it cannot go with --only');
const only = new RegExp(flags.only);
const inRatios = TARGETS.filter(({ label }) => only.test(label)).flatMap(casesOf);
const cases = CASES.filter(({ name }) => only.test(name) || inRatios.includes(name));
if (cases.length === 0) throw new Error(`No case or ratio matches ${only}`);
const execArgv = flags['cpu-prof'] ? ['--cpu-prof', `--cpu-prof-dir=${flags['cpu-prof']}`] : [];
const results = new Map(cases.map(({ name }) => [name, []]));

// Contenders take turns within each round, so that a slow minute of the machine falls on all of them.
async function runRounds(chosen, roundsOf) {
  const rounds = Math.max(...chosen.map(roundsOf));
  for (let round = 1; round <= rounds; round++) {
    const due = chosen.filter((setup) => round <= roundsOf(setup));
    console.error(`Round ${round} of ${rounds}, with ${due.length} cases`);
    const services = due.filter((setup) => SERVICE_CASES.includes(setup));
    const costs = await serviceCosts(services.map((setup) => ({ ...setup, execArgv })));
    services.forEach(({ name }, index) => results.get(name).push(costs[index]));
    for (const { measure, ...setup } of due.filter((other) => !services.includes(other)))
      results.get(setup.name).push(await measure({ ...setup, execArgv }));
  }
}

await runRounds(cases, ({ rounds = 5 }) => Number(flags.rounds ?? rounds));
const close = closeCases(results);
await runRounds(
  cases.filter(({ name }) => close.has(name)),
  () => Number(flags['extra-rounds']),
);

console.log(formatReport(results));
if (flags.write) {
  const page = new URL('../docs/performance.md', import.meta.url);
  const text = readFileSync(page, 'utf8').replace(
    /(<!-- results -->)[^]*(<!-- end -->)/,
    `$1\n\n${formatSummary(results)}\n\n$2`,
  );
  writeFileSync(page, await format(text, { parser: 'markdown' }));
  writeFileSync(new URL('performance.svg', page), drawChart(results));
}
const lostSpans = [...results].some(
  ([name, runs]) => /: (bridge|our)/.test(name) && runs.some((run) => run.arrived < 1),
);
if (lostSpans || judge(results).some(({ met }) => !met)) process.exitCode = 1;
