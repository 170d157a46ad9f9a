// Runs the *.test.js files in the given folders of test/. Node 20 has no globs, and later ones take no folders.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('../test', import.meta.url));
const files = process.argv.slice(2).flatMap((folder) => {
  const found = readdirSync(join(root, folder)).filter((name) => name.endsWith('.test.js'));
  if (found.length === 0) throw new Error(`test/${folder} has no tests`);
  return found.map((name) => join(root, folder, name));
});
// A developer's own tracing variables must not steer a test's spans elsewhere.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(JAEGER|OTEL)_/.test(name)));
// Node would leave one core free, which on two cores is half of them.
const flags = ['--test', '--test-reporter=spec', `--test-concurrency=${availableParallelism()}`];
const { status } = spawnSync(process.execPath, [...flags, ...files], {
  stdio: 'inherit',
  env,
});
process.exitCode = status ?? 1;
