const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { delimiter, join } = require('node:path');
const { test } = require('node:test');
const { sendingTo } = require('../support/projects');
const { startCollector } = require('../support/servers');
const { edges } = require('../support/tracers');
const { pack, succeed } = require('./packing');

const [OWN, ALIAS] = ['jaeger-otel-bridge', 'jaeger-client'];
const SDKS = {
  'SDK 2': [2, { '@opentelemetry/api': '~1.9', '@opentelemetry/sdk-trace-base': '^2' }],
  'SDK 2 without its base': [2, { '@opentelemetry/api': '~1.9', '@opentelemetry/sdk-trace': '^2' }],
  'SDK 3': [3, { '@opentelemetry/api': '^1.10', '@opentelemetry/sdk-trace': '^3' }],
  'no SDK': [2, {}],
};
const CASES = [
  ['npm', 20, 'tarball', ALIAS, 'no SDK'],
  ['npm', 20, 'git', ALIAS, 'SDK 2'],
  ['npm', 24, 'tarball', OWN, 'SDK 2'],
  ['npm', 24, 'tarball', ALIAS, 'SDK 2 without its base'],
  ['npm', 24, 'git', OWN, 'SDK 3'],
  ['pnpm', 20, 'tarball', OWN, 'SDK 2'],
  ['pnpm', 24, 'tarball', ALIAS, 'SDK 2'],
  ['pnpm', 24, 'tarball', OWN, 'SDK 2 without its base'],
  ['pnpm', 24, 'tarball', ALIAS, 'SDK 3'],
];

test('the packed package', async (t) => {
  const { tarball, repositoryUrl, project } = await pack(t);
  const nodePackage = (major) => `npm:node-${process.platform}-${process.arch}@${major}`;
  const tools = project('tools', {
    dependencies: { node20: nodePackage(20), node24: nodePackage(24), pnpm: '^10' },
  });
  await succeed('npm', ['install', '--no-bin-links'], { cwd: tools });
  const MANAGERS = {
    npm: ['npm', ['install', '--strict-peer-deps']],
    pnpm: [
      'node',
      [
        join(tools, 'node_modules/pnpm/bin/pnpm.cjs'),
        'install',
        '--strict-peer-dependencies',
        '--no-frozen-lockfile',
      ],
    ],
  };

  await t.test('passes publint and attw', async () => {
    const { publint } = await import('publint');
    const { messages } = await publint({
      pack: { tarball: new Uint8Array(readFileSync(tarball)).buffer },
      level: 'warning',
    });
    // It warns of `__esModule` with `.default`, which is the shape that jaeger-client's deep paths must have.
    const isOldShape = ({ code, path }) =>
      code === 'CJS_WITH_ESMODULE_DEFAULT_EXPORT' && path[1].startsWith('./dist/src/*');
    assert.deepEqual(
      messages.filter((message) => !isOldShape(message)),
      [],
    );
    await succeed('npx', ['--no', '--', 'publint', tarball]);
    await succeed('npx', ['--no', '--', 'attw', '--no-definitely-typed', tarball]);
  });

  for (const [manager, node, source, name, sdkName] of CASES) {
    const title = `${manager} on Node ${node}, from ${source} as ${name}, with ${sdkName}`;
    await t.test(title, async (t) => {
      const [sdk, packages] = SDKS[sdkName];
      const cwd = project(title, {
        dependencies: { [name]: source === 'git' ? `git+${repositoryUrl}` : `file:${tarball}`, ...packages },
      });
      const PATH = join(tools, `node_modules/node${node}/bin`) + delimiter + process.env.PATH;
      assert.doesNotMatch(await succeed(...MANAGERS[manager], { cwd, env: { PATH } }), /ERESOLVE|unmet peer/);
      assert.match(
        await succeed(join(cwd, 'node_modules/.bin', OWN), ['--version'], { env: { PATH } }),
        /^3\.20\./,
      );

      const programs = [
        ['-e', `require('./mixed-trace')(require('${name}'), '${name}')`],
        [
          '--import',
          `${name}/register`,
          '--input-type=module',
          '-e',
          `import * as api from '${name}'; import run from './mixed-trace.js'; await run(api, '${name}')`,
        ],
      ];
      for (const program of programs) {
        const collectors = [await startCollector(t), await startCollector(t)];
        const env = {
          PATH,
          ...sendingTo(collectors[0]),
          SECOND_ENDPOINT: collectors[1].endpoint,
          SDK: sdkName === 'SDK 2' ? 'base' : '',
        };
        assert.deepEqual(JSON.parse(await succeed('node', program, { cwd, env })), {
          node,
          sdk,
          sameClass: true,
          suppressed: true,
        });
        for (const { spans } of collectors) {
          assert.deepEqual(
            [edges(spans), spans.map((span) => span.flags)],
            [
              ['> old', 'old > otel', 'otel > old again'],
              [3, 3, 3],
            ],
          );
        }
      }
    });
  }

  await t.test('installed twice, one copy registers the tracer of the other', async (t) => {
    const cwd = project('twice', {
      dependencies: { [OWN]: `file:${tarball}`, [ALIAS]: `file:${tarball}`, ...SDKS['SDK 2'][1] },
    });
    await succeed(...MANAGERS.npm, { cwd });
    const collector = await startCollector(t);
    const program = `const tracer = require('${OWN}').register(require('${ALIAS}').initTracerFromEnv({ serviceName: 's' }));
      require('${OWN}').traced(() => require('@opentelemetry/api').trace.getTracer('t').startSpan('otel').end(), { name: 'old' })()`;
    await succeed('node', ['-e', program], { cwd, env: sendingTo(collector) });
    assert.deepEqual(edges(collector.spans), ['> old', 'old > otel']);
  });
});
