const assert = require('node:assert/strict');
const { cpSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { test } = require('node:test');
const { writeRecipes } = require('../support/manual');
const { startService } = require('../support/processes');
const { linkedProject, sendingTo } = require('../support/projects');
const { compare, startRecorder } = require('../support/recordings');
const { serve } = require('../support/servers');
const { ROOT } = require('../support/tracers');

const CALLER = '4bf92f3577b34da6';
const CALLED = {
  'uber-trace-id': `${CALLER}:${CALLER}:0:1`,
  traceparent: `00-${CALLER.padStart(32, '0')}-${CALLER}-01`,
};
const OURS = { 'jaeger-client': '.' };

/** Serves one request with a caller and one without. `edit` is a file, a piece of it, and what replaces that. */
async function record(t, step, { packages = OURS, variables, edit } = {}) {
  const cwd = linkedProject(t, packages);
  writeRecipes(cwd, 'Add instrumentations');
  cpSync(join(ROOT, 'examples', step), cwd, { recursive: true });
  if (edit) {
    const [file, piece, replacement] = [join(cwd, edit[0]), edit[1], edit[2]];
    writeFileSync(file, readFileSync(file, 'utf8').replace(piece, replacement));
  }
  const [recorder, stock] = await Promise.all([startRecorder(t), serve(t, (_, response) => response.end())]);
  const env = {
    ...sendingTo(recorder),
    OTEL_EXPORTER_OTLP_ENDPOINT: recorder.url,
    STOCK_URL: stock.url,
    PORT: 0,
    ...variables,
  };
  const service = await startService(t, process.execPath, ['server.js'], { cwd, env });
  for (const headers of [CALLED, {}]) await (await fetch(service.url, { headers })).text();
  await service.stop();
  return recorder.finish();
}

test('compare passes each step of the examples, and fails one that was broken', async (t) => {
  const w3c = { JAEGER_PROPAGATORS: 'jaeger,tracecontext,baggage' };
  const steps = [
    await record(t, '1-alias', { packages: { 'jaeger-client': 'node_modules/jaeger-client-original' } }),
    await record(t, '1-alias'),
    await record(t, '2-register'),
    await record(t, '3-rewrite', { variables: w3c }),
    await record(t, '4-otlp', { variables: { ...w3c, JAEGER_EXPORTERS: 'otlp' } }),
    await record(t, '5-plain', { packages: {} }),
  ];
  for (let step = 1; step < steps.length; step++)
    assert.equal(
      (await compare(t, steps[step - 1], steps[step])).stdout,
      'Nothing is lost. Before: 6 spans in 2 traces. After: 6 spans in 2 traces.\n',
      `step ${step}`,
    );

  for (const [step, options, finding] of [
    ['1-alias', { edit: ['orders.js', 'childOf: parent,', ''] }, /^orders: load order is split off/],
    [
      '3-rewrite',
      { edit: ['orders.js', 'span.end();', ''] },
      /^orders: check stock has a parent that never/m,
    ],
    [
      '3-rewrite',
      { variables: { JAEGER_PROPAGATORS: 'b3' } },
      /^orders: GET \/order is split off from its caller/,
    ],
  ]) {
    const { code, stdout } = await compare(t, steps[0], await record(t, step, options));
    assert.equal(code, 1);
    assert.match(stdout, finding);
  }
});

test('the last step keeps the traces of a server with instrumentations, given the edit in the manual', async (t) => {
  const variables = { NODE_OPTIONS: '--require ./instrumentations.js', OTEL_NODE_RESOURCE_DETECTORS: 'env' };
  const [, ...replacement] = /replace `(.*?)` with `(.*?)`/i.exec(
    readFileSync(join(ROOT, 'MIGRATION.md'), 'utf8'),
  );
  const [before, unedited, edited] = await Promise.all([
    record(t, '3-rewrite', { variables: { ...variables, JAEGER_OTEL_MODE: 'true' } }),
    record(t, '5-plain', { packages: {}, variables }),
    record(t, '5-plain', { packages: {}, variables, edit: ['server.js', ...replacement] }),
  ]);
  assert.equal(
    (await compare(t, before, edited)).stdout,
    'Nothing is lost. Before: 10 spans in 2 traces. After: 10 spans in 2 traces.\n',
  );
  assert.match(
    (await compare(t, before, unedited)).stdout,
    /^orders: GET \/order has a parent that never came/,
  );
});
