// Compiles to dist/lib, then writes the entries and jaeger-client's old paths over it.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, posix, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundle } from './build/bundle.mjs';
import { addInitializers } from './build/initializers.mjs';
import { forOldTypeScript } from './build/old-declarations.mjs';

const require = createRequire(import.meta.url);
const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const compiled = (module) => require(join(dist, 'lib', module));
const ES5_CLASSES = 'bridge/jaeger-client/es5-classes';
// TypeScript 6 and later load no @types package unasked.
const NODE_TYPES = '/// <reference types="node" />';

const filesEndingIn = (suffix) =>
  readdirSync(dist, { recursive: true })
    .filter((path) => path.endsWith(suffix))
    .map((path) => path.replaceAll(sep, '/'));

const javaScriptFiles = () => filesEndingIn('.js').map((path) => join(dist, path));

const read = (path) => readFileSync(join(dist, path), 'utf8');

function write(path, ...lines) {
  mkdirSync(dirname(join(dist, path)), { recursive: true });
  writeFileSync(join(dist, path), `${lines.flat().join('\n')}\n`);
}

function compile() {
  const flags = ['-p', root, '--module', 'es2022', '--moduleResolution', 'bundler'];
  execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...flags], { stdio: 'inherit' });
}

function writeEntries() {
  // A plain object, as jaeger-client's was: tests stub its members, and Babel takes it as the default export.
  write(
    'src/index.js',
    `const { extendableExports } = require('../lib/${ES5_CLASSES}.js');`,
    "const api = require('../lib/bridge/index.js');",
    'const classes = { ...extendableExports(api), experimental: extendableExports(api.experimental) };',
    // Node learns the names that `import` may ask for from this `require`.
    "module.exports = { ...require('../lib/bridge/index.js'), ...classes };",
  );
  write('src/index.d.ts', NODE_TYPES, "export * from '../lib/bridge/index.js';");
  const names = Object.keys(compiled('bridge/index.js')).join(', ');
  write(
    'index.mjs',
    "import api from './src/index.js';",
    `export const { ${names} } = api;`,
    'export default api;',
  );
  write(
    'index.d.mts',
    NODE_TYPES,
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
    `const { extendable } = require(${from(ES5_CLASSES)});`,
    `const source = require(${from(module)});`,
    exported.map(([as, name]) => `exports.${as} = extendable(source.${name});`),
  );
  write(
    `src/${path}.d.ts`,
    NODE_TYPES,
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

function makeExtendable(sources) {
  const classes = sources.flatMap(([module, ...names]) => names.map((name) => compiled(module)[name]));
  addInitializers(classes, javaScriptFiles(), compiled(ES5_CLASSES).INITIALIZE);
}

/** Jest before 27 takes `node:http` for the name of a file. */
function dropNodePrefixes() {
  for (const path of filesEndingIn('.js'))
    write(
      path,
      read(path)
        .replace(/(?<=\brequire\(["'])node:/g, '')
        .trimEnd(),
    );
}

function writeOldDeclarations() {
  for (const path of filesEndingIn('.d.ts')) {
    const emptyModule = posix.relative(posix.dirname(path), 'untyped');
    write(`ts3.8/${path}`, forOldTypeScript(read(path), emptyModule));
  }
  write('ts3.8/untyped.d.ts', 'export {};');
}

rmSync(dist, { recursive: true, force: true });
compile();
await bundle(join(dist, 'lib'), javaScriptFiles());
dropNodePrefixes();
const { OLD_PATHS } = compiled('bridge/jaeger-client/paths');
makeExtendable(Object.values(OLD_PATHS));
writeEntries();
for (const [path, source] of Object.entries(OLD_PATHS)) writeOldPath(path, source);
write('src/version.js', "module.exports = require('../lib/src/version.js').VERSION;");
write('src/version.d.ts', 'declare const version: string;', 'export = version;');
writeThriftFiles();
writeOldDeclarations();
chmodSync(join(dist, 'lib/bridge/cli/main.js'), 0o755);
