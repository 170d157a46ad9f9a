const assert = require('node:assert/strict');
const { chmodSync, existsSync, mkdirSync, readdirSync, symlinkSync } = require('node:fs');
const { delimiter, join } = require('node:path');
const { install, succeed } = require('./packing');

const nodePackage = (major) => `npm:node-${process.platform}-${process.arch}@${major}`;

/** For each tool: its package on npm, its command, and its program. `*` is the package for this platform. */
const TOOLS = {
  'Node 20': [nodePackage(20), 'node', 'node-20/bin/node'],
  'Node 24': [nodePackage(24), 'node', 'node-24/bin/node'],
  'pnpm 10': ['npm:pnpm@10', 'pnpm', 'pnpm-10/bin/pnpm.cjs'],
  'pnpm 12': ['npm:pnpm@12', 'pnpm', '@pnpm/*/pnpm'],
  'Yarn 1': ['npm:yarn@1', 'yarn', 'yarn-1/bin/yarn.js'],
  'Yarn 4': ['npm:@yarnpkg/cli-dist@4', 'yarn', 'yarn-4/bin/yarn.js'],
  Bun: ['npm:bun@1', 'bun', '@oven/*/bin/bun'],
  Deno: ['npm:deno@2', 'deno', '@deno/*/deno'],
};

const slug = (name) => name.toLowerCase().replace(' ', '-');

function findProgram(modules, pattern) {
  const [scope, rest] = pattern.split('*');
  const paths = rest ? readdirSync(join(modules, scope)).map((name) => scope + name + rest) : [pattern];
  const found = paths.map((path) => join(modules, path)).find(existsSync);
  assert.ok(found, `no ${pattern} in ${modules}`);
  return found;
}

/** Variables that give each manager npm's registry and a cache of this run, and stop it from calling home. */
function settingsOf(manager, registry, cache) {
  const settings = {
    npm: { npm_config_prefer_offline: 'true' },
    pnpm: {
      XDG_DATA_HOME: cache,
      XDG_CACHE_HOME: cache,
      XDG_STATE_HOME: cache,
      npm_config_update_notifier: 'false',
      pnpm_config_update_notifier: 'false',
    },
    'Yarn 1': { YARN_REGISTRY: registry, YARN_CACHE_FOLDER: cache, YARN_DISABLE_SELF_UPDATE_CHECK: 'true' },
    'Yarn 4': { YARN_NPM_REGISTRY_SERVER: registry, YARN_GLOBAL_FOLDER: cache, YARN_ENABLE_TELEMETRY: '0' },
    Bun: { BUN_INSTALL_CACHE_DIR: cache, DO_NOT_TRACK: '1' },
    Deno: { DENO_DIR: cache, DENO_NO_UPDATE_CHECK: '1' },
  };
  return settings[manager.replace(/^pnpm.*/, 'pnpm')];
}

/** Installs tools into a project, and answers with a function that gives the variables for using some of them. */
async function installTools(project, names = Object.keys(TOOLS)) {
  const cwd = project('tools', {
    dependencies: Object.fromEntries(names.map((name) => [slug(name), TOOLS[name][0]])),
  });
  await install(cwd, '--no-bin-links');
  for (const name of names) {
    const [, command, pattern] = TOOLS[name];
    const program = findProgram(join(cwd, 'node_modules'), pattern);
    chmodSync(program, 0o755);
    mkdirSync(join(cwd, slug(name)));
    symlinkSync(program, join(cwd, slug(name), command));
  }
  const registry = (await succeed('npm', ['config', 'get', 'registry'], { cwd })).trim();
  return (...used) =>
    Object.assign(
      // As on a developer's machine: under CI, managers refuse to change a lock file.
      { CI: 'false', PATH: [...used.map((name) => join(cwd, slug(name))), process.env.PATH].join(delimiter) },
      ...used.map((name) => settingsOf(name, registry, join(cwd, `cache of ${name}`.replaceAll(' ', '-')))),
    );
}

const MANAGERS = ['npm', 'pnpm 10', 'pnpm 12', 'Yarn 1', 'Yarn 4', 'Bun'];
const commandOf = (manager) => TOOLS[manager]?.[1] ?? manager;

module.exports = { commandOf, installTools, MANAGERS };
