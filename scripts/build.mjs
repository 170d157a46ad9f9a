// Compiles to dist/lib, then writes the entries and jaeger-client's old paths over it.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);
const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const compiled = (module) => require(join(dist, 'lib', module));

function write(path, ...lines) {
  mkdirSync(dirname(join(dist, path)), { recursive: true });
  writeFileSync(join(dist, path), `${lines.flat().join('\n')}\n`);
}

function writeEntries() {
  // A plain object, as jaeger-client's was: tests stub its members, and Babel takes it as the default export.
  write('src/index.js', "module.exports = { ...require('../lib/bridge/index.js') };");
  write('src/index.d.ts', "export * from '../lib/bridge/index.js';");
  const names = Object.keys(compiled('bridge/index.js')).join(', ');
  write(
    'index.mjs',
    "import api from './src/index.js';",
    `export const { ${names} } = api;`,
    'export default api;',
  );
  write(
    'index.d.mts',
    "import * as api from './lib/bridge/index.js';",
    "export * from './lib/bridge/index.js';",
    'export default api;',
  );
}

function writeOldPath(path, [module, main, ...listed]) {
  const from = (target) => `'${posix.relative(posix.dirname(`src/${path}`), `lib/${target}`)}.js'`;
  const named = listed[0] === '*' ? Object.keys(compiled(module)) : listed;
  const exported = [...(main ? [['default', main]] : []), ...named.map((name) => [name, name])];
  for (const [, name] of exported)
    if (!(name in compiled(module))) throw new Error(`${module} lacks ${name}`);
  write(
    `src/${path}.js`,
    "Object.defineProperty(exports, '__esModule', { value: true });",
    `require(${from('bridge/jaeger-client/members/index')});`,
    `const source = require(${from(module)});`,
    exported.map(([as, name]) => `exports.${as} = source.${name};`),
  );
  write(
    `src/${path}.d.ts`,
    `export { ${exported.map(([as, name]) => `${name} as ${as}`).join(', ')} } from ${from(module)};`,
  );
}

function writeThriftFiles() {
  write(
    'src/jaeger-idl/thrift/jaeger.thrift',
    compiled('exporters/encoders/thrift-schema').jaegerIdl().trim(),
  );
  write(
    'src/thriftrw-idl/agent.thrift',
    'include "../jaeger-idl/thrift/jaeger.thrift"\n',
    'service Agent {\n  oneway void emitBatch(1: jaeger.Batch batch)\n}',
  );
}

rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '-p', root], { stdio: 'inherit' });
writeEntries();
for (const [path, source] of Object.entries(compiled('bridge/jaeger-client/paths').OLD_PATHS))
  writeOldPath(path, source);
write('src/version.js', "module.exports = require('../lib/src/version.js').VERSION;");
write('src/version.d.ts', 'declare const version: string;', 'export = version;');
writeThriftFiles();
chmodSync(join(dist, 'lib/bridge/cli/main.js'), 0o755);
