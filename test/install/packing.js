const assert = require('node:assert/strict');
const { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { scratchFolder } = require('../support/processes');
const { ROOT, run } = require('../support/tracers');

/** Runs a command that must succeed, and answers with all that it printed. */
async function succeed(command, args, options) {
  const { code, stdout, stderr } = await run(command, args, { timeout: 600_000, ...options });
  assert.equal(code, 0, `${command} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout + stderr;
}

/** The names under which a project installs this package and, to show what right is, jaeger-client 3.19. */
const CLIENTS = ['jaeger-client', 'jaeger-client-original'];

/** Installs a project's tools. Their scripts would only print adverts or fetch what is there already. */
const install = (cwd, ...flags) => succeed('npm', ['install', '--ignore-scripts', ...flags], { cwd });

/** The working tree as a git repository and as a tarball, outside the checkout. */
async function pack(t) {
  // `npm run` passes its own settings on in variables, and they must not steer these installs.
  for (const name of Object.keys(process.env))
    if (/^npm_(package|lifecycle|config_local_prefix)/.test(name)) delete process.env[name];
  const parent = scratchFolder(t);
  const cwd = join(parent, 'jaeger-otel-bridge');
  for (const file of (
    await succeed('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'])
  ).split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(cwd, file));
  }
  const git = (...args) =>
    succeed('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', ...args], { cwd });
  await git('init');
  await git('add', '.');
  await git('commit', '-m', 'Working tree');
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  const tarball = join(cwd, (await succeed('npm', ['pack', '--silent'], { cwd })).trim());

  /** A new project beside the repository, with the sample applications in it. */
  function project(name, manifest = {}) {
    const folder = join(parent, name.replace(/\W+/g, '-'));
    mkdirSync(folder);
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, ...manifest }));
    cpSync(join(__dirname, 'apps'), folder, { recursive: true });
    return folder;
  }
  return { tarball, repositoryUrl: pathToFileURL(cwd).href, project };
}

module.exports = { CLIENTS, install, pack, succeed };
