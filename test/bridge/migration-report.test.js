const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { test } = require('node:test');
const { propagation, ROOT_CONTEXT } = require('@opentelemetry/api');
const jaeger = require('jaeger-otel-bridge');
const { sendingTo } = require('../support/projects');
const { startCollector } = require('../support/servers');
const { memoryTracer, registeredTracer, runNode } = require('../support/tracers');

test('the report counts spans by API, sampled or not, and finds the line of each OpenTracing call', (t) => {
  const { tracer, otelTracer } = registeredTracer(t, {
    migrationReport: true,
    sampler: new jaeger.ConstSampler(false),
  });
  for (let i = 0; i < 3; i++) tracer.startSpan('old'); // first site
  jaeger.opentracing.globalTracer().startSpan('old'); // second site
  otelTracer.startSpan('new');
  const lines = readFileSync(__filename, 'utf8').split('\n');
  const sites = ['first', 'second'].map(
    (word) => `${__filename}:${lines.findIndex((line) => line.endsWith(`${word} site`)) + 1}`,
  );
  const { spans, operations } = tracer.migrationReport();
  assert.deepEqual(spans, { opentracing: 4, opentelemetry: 1 });
  assert.deepEqual(operations, [
    { api: 'opentracing', operation: 'old', spans: 4, sites },
    { api: 'opentelemetry', operation: 'new', spans: 1, sites: [] },
  ]);
});

test('it counts the header formats that arrive through either API, configured or not', (t) => {
  const { tracer } = registeredTracer(t, { migrationReport: true });
  for (const headers of [{ 'Uber-Trace-Id': 'a:b:0:1' }, new Map([['b3', '0']]), {}])
    tracer.extract('http_headers', headers);
  propagation.extract(ROOT_CONTEXT, { 'uber-trace-id': 'a:b:0:1', traceparent: 'x' });
  const { headers, jaegerOnly } = tracer.migrationReport();
  assert.deepEqual(
    [headers, jaegerOnly],
    [{ jaeger: 2, b3: 1, b3multi: 0, tracecontext: 1, binary: 0, none: 1 }, 1],
  );
});

test('it is off by default, and bounded when on', () => {
  assert.equal(memoryTracer().tracer.migrationReport(), undefined);
  const { tracer } = memoryTracer({ migrationReport: true });
  for (let i = 0; i < 1500; i++) tracer.startSpan(`GET /orders/${i}`);
  const { operations, spans } = tracer.migrationReport();
  assert.deepEqual(
    [operations.length, operations[0].operation, operations[0].spans, spans.opentracing],
    [1001, '(other)', 500, 1500],
  );
});

test('JAEGER_MIGRATION_REPORT prints it once at exit, with control characters escaped', async (t) => {
  const env = {
    ...sendingTo(await startCollector(t)),
    JAEGER_SERVICE_NAME: 's',
    JAEGER_MIGRATION_REPORT: '1',
  };
  const { stderr } = await runNode(
    ['-e', "require('jaeger-otel-bridge').register().startSpan('red\\x1b[31m')"],
    { env },
  );
  assert.equal(stderr.match(/migration report for s/g).length, 1);
  assert.match(stderr, /1 OpenTracing, 0 OpenTelemetry\n +1 +opentracing +red\\u001b\[31m +\[eval\]:1\n/);
});
