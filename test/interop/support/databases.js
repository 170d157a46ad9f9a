// Real servers on loopback, each with a scratch folder of its own. One that is missing fails the test.
const { execFileSync } = require('node:child_process');
const { chownSync, existsSync, readdirSync } = require('node:fs');
const { delimiter, join } = require('node:path');
const { freePorts, scratchFolder, startProcess } = require('../../support/processes');

const NOBODY = 65534;
// Debian keeps these servers off a user's PATH.
const POSTGRES = '/usr/lib/postgresql';
const versions = existsSync(POSTGRES) ? readdirSync(POSTGRES) : [];
const PATH = [
  process.env.PATH,
  '/usr/sbin',
  ...versions.map((version) => join(POSTGRES, version, 'bin')),
].join(delimiter);

async function start(t, readyLine, commandsFor) {
  const cwd = scratchFolder(t);
  const { port } = await freePorts(['port']);
  // PostgreSQL and MariaDB refuse to run as root.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  if (user.uid) chownSync(cwd, NOBODY, NOBODY);
  const options = { cwd, env: { PATH }, ...user };
  const { prepare, serve } = commandsFor(cwd, port);
  if (prepare) execFileSync(prepare[0], prepare.slice(1), { ...options, stdio: 'pipe' });
  const server = startProcess(t, serve[0], serve.slice(1), options);
  await server.ready(() => (server.stdout + server.stderr).includes(readyLine));
  return { host: '127.0.0.1', port, stop: server.stop };
}

module.exports = {
  startPostgres: (t) =>
    start(t, 'ready to accept connections', (folder, port) => ({
      prepare: ['initdb', '-D', 'data', '-U', 'postgres', '-A', 'trust', '--no-sync'],
      serve: ['postgres', '-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', folder],
    })),
  startMariaDb: (t) =>
    start(t, 'ready for connections', (folder, port) => ({
      serve: [
        'mariadbd',
        '--no-defaults',
        `--datadir=${folder}`,
        `--socket=${folder}/socket`,
        '--bind-address=127.0.0.1',
        `--port=${port}`,
        '--skip-grant-tables',
      ],
    })),
  startRedis: (t) =>
    start(t, 'Ready to accept connections', (folder, port) => ({
      serve: ['redis-server', '--bind', '127.0.0.1', '--port', port, '--save', ''],
    })),
};
