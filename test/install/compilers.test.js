const assert = require('node:assert/strict');
const { cpSync, readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const { join } = require('node:path');
const { test } = require('node:test');
const { startAgent } = require('../support/servers');
const { ROOT, run } = require('../support/tracers');
const { CLIENTS, install, pack, succeed } = require('./packing');

/** A compiler, the Node types of its time, and the options that its projects have. */
const TYPESCRIPTS = [
  ['3.8', '12.12', '--target es5'],
  ['4.3', '14.14', '--target es2017 --module commonjs'],
  ['4.6', '16.11', '--target es2019 --module commonjs'],
  ['4.7', '16.11', '--target es2020 --module node16'],
  ['5.0', '18.15', '--target es2020 --module commonjs'],
  ['latest', '24', '--module nodenext'],
];

/** Where the compiler finds fault, as `file:line`, and all that it said. */
async function compile(cwd, options) {
  const args = `--noEmit --strict --experimentalDecorators ${options}`.split(' ');
  const { stdout, stderr, code } = await run(join(cwd, 'node_modules/.bin/tsc'), args, {
    cwd,
    timeout: 300_000,
  });
  const places = [...stdout.matchAll(/^(\S+)\((\d+),\d+\): error/gm)].map(
    ([, file, line]) => `${file}:${line}`,
  );
  assert.equal(code === 0, places.length === 0, stdout + stderr);
  return [places, stdout];
}

async function assertCompiles(cwd, options, expected = []) {
  const [places, output] = await compile(cwd, options);
  assert.deepEqual(places, expected, `tsc ${options}\n${output}`);
}

function importEveryOldPath(cwd) {
  const paths = readdirSync(join(cwd, 'node_modules/jaeger-client/dist/src'), { recursive: true })
    .filter((path) => path.endsWith('.js'))
    .flatMap((path) => [`dist/src/${path}`, `dist/src/${path.slice(0, -3)}`]);
  const imports = [...paths, 'dist/src', 'register'].map(
    (path, index) => `export import module${index} = require('jaeger-client/${path}');`,
  );
  writeFileSync(join(cwd, 'old-paths.ts'), imports.join('\n'));
}

test('compilers', async (t) => {
  const { tarball, project } = await pack(t);
  const mistakes = readFileSync(join(__dirname, 'apps/typescript/mistakes.ts'), 'utf8').split('\n');

  for (const [version, nodeTypes, options] of TYPESCRIPTS) {
    await t.test(`TypeScript ${version}`, async () => {
      const cwd = project(`typescript ${version}`, {
        dependencies: { 'jaeger-client': `file:${tarball}`, typescript: version, '@types/node': nodeTypes },
      });
      await install(cwd);
      cpSync(join(ROOT, 'test/bridge/types/old-code.ts'), join(cwd, 'old-code.ts'));
      importEveryOldPath(cwd);

      const marker = parseFloat(version) < 4.7 ? /\/\/ wrong$/ : /\/\/ wrong/;
      const wrong = mistakes.flatMap((line, index) =>
        marker.test(line) ? `typescript/mistakes.ts:${index + 1}` : [],
      );
      const files = 'old-code.ts old-paths.ts typescript/step-two.ts typescript/mistakes.ts';
      for (const check of ['', '--skipLibCheck '])
        await assertCompiles(cwd, `${check}${options} ${files}`, wrong);
    });
  }

  await t.test('the old code compiles on TypeScript 3.8 with @types/jaeger-client too', async () => {
    const cwd = project('their types', {
      dependencies: {
        '@types/jaeger-client': '3.18.7',
        'prom-client': '11.5',
        typescript: '3.8',
        '@types/node': '12.12',
      },
    });
    await install(cwd);
    cpSync(join(ROOT, 'test/bridge/types/old-code.ts'), join(cwd, 'old-code.ts'));
    await assertCompiles(cwd, '--target es5 --skipLibCheck old-code.ts');
  });

  await t.test('subclasses compiled to ES5', async (t) => {
    const cwd = project('es5', {
      dependencies: {
        ...{
          'jaeger-client': `file:${tarball}`,
          [CLIENTS[1]]: 'npm:jaeger-client@3.19.0',
          typescript: '3.8',
        },
        ...{ '@babel/core': '^7', '@babel/preset-env': '^7', 'babel-standalone': '^6' },
      },
    });
    await install(cwd);
    const load = createRequire(join(cwd, 'package.json'));
    const source = readFileSync(join(cwd, 'typescript/subclasses.js'), 'utf8');
    const typescript = (ts) => ts.transpile(source, { target: ts.ScriptTarget.ES5 });
    const babel = (options) =>
      load('@babel/core').transformSync(source, { cwd, presets: [['@babel/env', options]] }).code;
    const outputs = {
      'TypeScript 3.8': typescript(load('typescript')),
      'TypeScript 5': typescript(require('typescript')),
      'Babel 6': load('babel-standalone').transform(source, { presets: ['es2015'] }).code,
      'Babel 7': babel({ targets: 'ie 11' }),
      'Babel 7, loose': babel({ targets: 'ie 11', loose: true }),
    };
    for (const [compiler, output] of Object.entries(outputs)) {
      for (const CLIENT of CLIENTS) {
        await t.test(`by ${compiler}, on ${CLIENT}`, async (t) => {
          assert.doesNotMatch(output, /class \w+ extends/);
          const agent = await startAgent(t);
          const printed = await succeed('node', ['-e', output], {
            cwd,
            env: { CLIENT, AGENT_PORT: agent.port },
          });
          assert.deepEqual(JSON.parse(printed), { names: ['work'], instances: [true, true, true] });
          assert.equal((await agent.waitFor(1))[0].name, 'OLD WORK');
        });
      }
    }
  });
});
