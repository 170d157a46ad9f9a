// Follows the steps in docs/compatibility.md, in a project that has a lock file and a dependent with a pin.
const assert = require('node:assert/strict');
const { readFileSync, rmSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { test } = require('node:test');
const { version } = require('jaeger-otel-bridge/package.json');
const { ROOT } = require('../support/tracers');
const { commandOf, installTools, MANAGERS } = require('./managers');
const { pack, succeed } = require('./packing');

const DEPENDENT = '@opencensus/exporter-jaeger';
const FROZEN = { npm: 'npm ci', 'Yarn 4': 'yarn install --immutable' };
const VERSIONS = `const own = require('module').createRequire(require.resolve('${DEPENDENT}'));
  own('${DEPENDENT}'), console.log(...[require, own].map((load) => load('jaeger-client/package.json').version))`;

/** The code blocks under the manager's heading. */
function stepsFor(manager) {
  const page = readFileSync(join(ROOT, 'docs/compatibility.md'), 'utf8');
  const section = page.split(/^#+ /m).find((text) => text.startsWith(`With ${manager.split(' ')[0]}\n`));
  return [...section.matchAll(/^```(\w+)\n([^]*?)^```/gm)];
}

test('the override gives this package to a dependent that pins an older jaeger-client', async (t) => {
  const { project } = await pack(t);
  const using = await installTools(project, MANAGERS.slice(1));
  const cases = [
    ...MANAGERS.map((manager) => [manager, true]),
    ...['npm', 'Yarn 1'].map((manager) => [manager, false]),
  ];
  for (const [manager, aliased] of cases) {
    const title = `${manager}, ${aliased ? 'after' : 'without'} the alias`;
    await t.test(title, async () => {
      const cwd = project(title, { dependencies: { 'jaeger-client': '^3.19', [DEPENDENT]: '0.0.22' } });
      const [command, env] = [commandOf(manager), using(manager)];
      const shell = (code) => succeed('bash', ['-ec', code], { cwd, env });
      const versions = async () => {
        writeFileSync(join(cwd, 'versions.js'), VERSIONS);
        return (await shell(`${manager === 'Yarn 4' ? 'yarn ' : ''}node versions.js`)).trim();
      };

      await shell(`${command} install`);
      if (aliased)
        await shell(
          `${command} add jaeger-client@file:../jaeger-otel-bridge/jaeger-otel-bridge-${version}.tgz`,
        );
      assert.match(await versions(), / 3\.17\.\d+$/);

      for (const [, language, code] of stepsFor(manager)) {
        if (language === 'yaml') writeFileSync(join(cwd, 'pnpm-workspace.yaml'), code);
        else await shell(code);
      }
      assert.equal(await versions(), `${version} ${version}`);

      for (const path of ['node_modules', '.pnp.cjs'])
        rmSync(join(cwd, path), { recursive: true, force: true });
      await shell(FROZEN[manager] ?? `${command} install --frozen-lockfile`);
      assert.equal(await versions(), `${version} ${version}`);
    });
  }
});
