const assert = require('node:assert/strict');
const { test } = require('node:test');
const { startAgent, startCollector } = require('../support/servers');
const { CLIENTS, install, pack, succeed } = require('./packing');

const jest = (environment) => ['jest', '--runInBand', `--env=${environment}`, 'runners/jest.spec.js'];
const PROJECTS = [
  {
    packages: { jest: '30', 'jest-environment-jsdom': '30', vitest: '4', mocha: '11', sinon: '22' },
    leakFlags: { jest: ['--detectOpenHandles'] },
    runs: {
      'Jest 30': jest('node'),
      'Jest 30 in jsdom': jest('jsdom'),
      Vitest: ['vitest', 'run', 'runners/vitest.spec.mjs'],
      'Mocha with sinon': ['mocha', '--timeout=5000', 'runners/mocha.spec.js'],
    },
  },
  // It reads no `exports`. Its list of open handles has all that is not yet collected, so only its end is checked.
  { packages: { jest: '26' }, runs: { 'Jest 26': jest('node'), 'Jest 26 in jsdom': jest('jsdom') } },
];
const EXIT_FLAGS = { jest: ['--forceExit'], mocha: ['--exit'] };

function assertArrived(spans, fresh) {
  const named = (name) => spans.filter((span) => span.name === name);
  assert.deepEqual(
    [
      named('real clock').length,
      named('fake clock').map((span) => span.duration),
      named('fresh').length,
      spans.length,
    ],
    [1, [250_000, 250_000], fresh, 3 + fresh],
  );
}

test("a service's own tests pass, and end by themselves", async (t) => {
  const { tarball, project } = await pack(t);
  for (const { packages, runs, leakFlags = {} } of PROJECTS) {
    const cwd = project(`jest ${packages.jest}`, {
      dependencies: {
        [CLIENTS[0]]: `file:${tarball}`,
        [CLIENTS[1]]: 'npm:jaeger-client@3.19.0',
        ...packages,
      },
    });
    await install(cwd);
    for (const [runner, [command, ...args]] of Object.entries(runs)) {
      for (const CLIENT of CLIENTS) {
        await t.test(`${runner}, on ${CLIENT}`, async (t) => {
          const [agent, collector] = [await startAgent(t), await startCollector(t)];
          const env = { CLIENT, AGENT_PORT: agent.port, JAEGER_ENDPOINT: collector.endpoint, NO_COLOR: '1' };
          // jaeger-client leaves a real timer behind when it is closed under fake ones.
          const isOurs = CLIENT === CLIENTS[0];
          const flags = (isOurs ? leakFlags : EXIT_FLAGS)[command] ?? [];
          const output = await succeed(`node_modules/.bin/${command}`, [...flags, ...args], {
            cwd,
            env,
            timeout: 90_000,
          });
          if (isOurs) assert.doesNotMatch(output, /open handle|did not exit|MaxListeners|Cannot log after/);
          assertArrived(await agent.waitFor(3), 0);
          assertArrived(collector.spans, 12);
        });
      }
    }
  }
});
