const assert = require('node:assert/strict');
const { cpSync } = require('node:fs');
const { join } = require('node:path');
const { test } = require('node:test');
const { pack, succeed } = require('./packing');

test('random OTel programs give the same spans and the same OTLP bytes as on SDK 3', async (t) => {
  const { tarball, project } = await pack(t);
  const cwd = project('sdk 3', {
    dependencies: {
      'jaeger-otel-bridge': `file:${tarball}`,
      '@opentelemetry/api': '^1.10',
      '@opentelemetry/core': '^3',
      '@opentelemetry/sdk-trace': '^3',
      '@opentelemetry/otlp-transformer': '^0.302',
      node24: `npm:node-${process.platform}-${process.arch}@24`,
    },
  });
  await succeed('npm', ['install', '--no-bin-links'], { cwd });
  for (const file of ['sdk-comparison.js', 'random.js'])
    cpSync(join(__dirname, '../support', file), join(cwd, file));
  const program = "require('./sdk-comparison').compareWithSdk(1500)";
  assert.ok(
    Number(await succeed(join(cwd, 'node_modules/node24/bin/node'), ['-p', program], { cwd })) > 2000,
  );
});
