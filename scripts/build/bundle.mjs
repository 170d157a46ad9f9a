// Turns the compiler's ES modules into CommonJS, in place, and joins the library's modules into one file.
// One file loads in half the time, and V8 inlines calls within it that it would look up on `exports`.
import { dirname, join, relative } from 'node:path';
import { rollup } from 'rollup';

/** src/tracer/call-site.ts knows our stack frames by this name. */
const LIBRARY = 'jaeger-otel-bridge';

const resolveOwnModules = {
  name: 'own-modules',
  resolveId: (id, importer) => (importer ? join(dirname(importer), id.replace(/(\.js)?$/, '.js')) : id),
};

function reachedFrom(entry, getModuleInfo) {
  const reached = new Set([entry]);
  for (const id of reached) for (const imported of getModuleInfo(id).importedIds) reached.add(imported);
  return reached;
}

/** Every module keeps its path: one that has moved into the library leaves a file that re-exports it. */
export async function bundle(folder, files) {
  const build = await rollup({
    input: Object.fromEntries(files.map((file) => [relative(folder, file).replace(/\.js$/, ''), file])),
    external: (id, importer, isResolved) => importer !== undefined && !isResolved && !id.startsWith('.'),
    plugins: [resolveOwnModules],
    treeshake: false,
    preserveEntrySignatures: 'strict',
    onwarn(warning) {
      // A module of types alone.
      if (warning.code !== 'EMPTY_BUNDLE') throw new Error(warning.message);
    },
  });
  let library;
  let preload;
  await build.write({
    dir: folder,
    format: 'cjs',
    esModule: true,
    // Other packages are used as `require` gives them, so a test's stub on one still takes effect.
    interop: 'esModule',
    generatedCode: { arrowFunctions: true, constBindings: true },
    hoistTransitiveImports: false,
    chunkFileNames: '[name].js',
    onlyExplicitManualChunks: true,
    manualChunks(id, { getModuleInfo }) {
      library ??= reachedFrom(join(folder, 'bridge/index.js'), getModuleInfo);
      // The preload runs before the application's instrumentations, and so must load nothing else.
      preload ??= reachedFrom(join(folder, 'bridge/preload.js'), getModuleInfo);
      return library.has(id) && !preload.has(id) ? LIBRARY : undefined;
    },
  });
}
