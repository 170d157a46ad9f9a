const assert = require('node:assert/strict');
const { join } = require('node:path');
const { test } = require('node:test');
const { promisify } = require('node:util');
const esbuild = require('esbuild');
const webpack = require('webpack');
const { scratchFolder } = require('../support/processes');
const { sendingTo } = require('../support/projects');
const { startCollector } = require('../support/servers');
const { edges, runNode } = require('../support/tracers');

const entry = require.resolve('./bundled-app.mjs');
const BUNDLERS = {
  esbuild: (folder) =>
    esbuild.build({
      entryPoints: [entry],
      bundle: true,
      minify: true,
      platform: 'node',
      outfile: join(folder, 'main.js'),
    }),
  async webpack(folder) {
    const stats = await promisify(webpack)({
      entry,
      target: 'node',
      mode: 'production',
      output: { path: folder },
    });
    assert.deepEqual([stats.compilation.errors, stats.compilation.warnings], [[], []]);
  },
};

for (const [name, bundleInto] of Object.entries(BUNDLERS)) {
  test(`a minified ${name} bundle runs from an empty folder`, async (t) => {
    const [cwd, collector] = [scratchFolder(t), await startCollector(t)];
    await bundleInto(cwd);
    assert.deepEqual(await runNode(['main.js'], { cwd, env: sendingTo(collector) }), {
      code: 0,
      stdout: '',
      stderr: '',
    });
    assert.deepEqual(edges(collector.spans), ['> old', 'old > otel']);
  });
}
