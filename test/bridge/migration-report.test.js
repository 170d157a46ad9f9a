const assert = require('node:assert/strict');
const { readFileSync, writeFileSync } = require('node:fs');
const { connect } = require('node:net');
const { join } = require('node:path');
const { test } = require('node:test');
const { context, propagation, ROOT_CONTEXT, SpanKind, trace } = require('@opentelemetry/api');
const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');

const instrumentations = [new HttpInstrumentation(), new UndiciInstrumentation()];

const { BasicTracerProvider } = require('@opentelemetry/sdk-trace-base');
const jaeger = require('jaeger-otel-bridge');
const { scratchFolder, startProcess } = require('../support/processes');
const { sendingTo } = require('../support/projects');
const { serve, startCollector, until } = require('../support/servers');
const {
  injected,
  memoryTracer,
  registeredTracer,
  reportedEdges,
  ROOT,
  runNode,
} = require('../support/tracers');

const LINES = readFileSync(__filename, 'utf8').split('\n');
const siteOf = (mark) => `${__filename}:${LINES.findIndex((line) => line.endsWith(`// ${mark} site`)) + 1}`;

test('the report counts spans by API, sampled or not, and finds the line of each OpenTracing call', (t) => {
  const { tracer, otelTracer } = registeredTracer(t, {
    migrationReport: true,
    sampler: new jaeger.ConstSampler(false),
  });
  for (let i = 0; i < 3; i++) tracer.startSpan('old'); // first site
  jaeger.opentracing.globalTracer().startSpan('old'); // second site
  otelTracer.startSpan('new');
  const sites = ['first', 'second'].map(siteOf);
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

const [HTTP, UNDICI] = instrumentations.map(({ instrumentationName }) => instrumentationName);

test('it lists old middleware and old clients that an instrumentation doubles, one entry for each line', async (t) => {
  for (const sampled of [true, false]) {
    const { tracer } = registeredTracer(t, {
      migrationReport: true,
      sampler: new jaeger.ConstSampler(sampled),
    });
    const backend = await serve(t, (request, response) => response.end());
    const { url } = await serve(t, async (request, response) => {
      const childOf = tracer.extract('http_headers', request.headers);
      const span = tracer.startSpan(request.url, { childOf }); // middleware site
      const tags = { 'span.kind': 'client' };
      const call = tracer.startSpan('call', { childOf: span, tags }); // client site
      await fetch(backend.url, { headers: injected(tracer, call) });
      // None of these is doubled: a call that no instrumentation sees, other work, and the request's own header.
      injected(tracer, tracer.startSpan('call', { childOf: span, tags }));
      await fetch(backend.url, { headers: injected(tracer, tracer.startSpan('work')) });
      await fetch(backend.url, { headers: injected(tracer, span) });
      response.end();
    });
    for (let i = 0; i < 7; i++) await fetch(`${url}/${i}`);
    assert.deepEqual(tracer.migrationReport().doubled, [
      {
        operations: ['/0', '/1', '/2', '/3', '/4'],
        sites: [siteOf('middleware')],
        instrumentation: HTTP,
        spans: 7,
      },
      { operations: ['call'], sites: [siteOf('client')], instrumentation: UNDICI, spans: 7 },
    ]);
  }
});

test('it finds our own middleware, a query, a consumer and a call without a kind', async (t) => {
  const { tracer } = registeredTracer(t, { migrationReport: true });
  const listener = jaeger.traceHttpHandler((request, response) => response.end()); // adapter site
  const { url } = await serve(t, listener);
  const call = tracer.startSpan('call').setTag('http.url', url); // untagged site
  await fetch(url, { headers: injected(tracer, call) });
  const query = tracer.startSpan('query').setTag('span.kind', 'client'); // query site
  tracer.withSpan(query, () => trace.getTracer('pg').startSpan('SELECT', { kind: SpanKind.CLIENT }).end());
  const tags = { 'span.kind': 'consumer' };
  trace.getTracer('kafka').startActiveSpan('process', { kind: SpanKind.CONSUMER }, () => {
    tracer.startSpan('message', { tags }); // consumer site
  });
  assert.deepEqual(
    tracer.migrationReport().doubled.map(({ instrumentation, sites }) => [instrumentation, ...sites]),
    [
      [UNDICI, siteOf('untagged')],
      [HTTP, siteOf('adapter')],
      ['pg', siteOf('query')],
      ['kafka', siteOf('consumer')],
    ],
  );
});

test("under an application's own SDK it finds them too", () => {
  const { tracer } = memoryTracer({ migrationReport: true });
  const parts = jaeger.toOpenTelemetry(tracer);
  const otel = new BasicTracerProvider(parts).getTracer(HTTP);
  tracer.withSpan(otel.startSpan('GET', { kind: SpanKind.SERVER }), () => {
    const call = tracer.startSpan('request', { childOf: tracer.extract('http_headers', {}) });
    const headers = injected(
      tracer,
      tracer.startSpan('call', { childOf: call }).setTag('span.kind', 'client'),
    );
    const client = otel.startSpan('POST', { kind: SpanKind.CLIENT });
    parts.textMapPropagator.inject(trace.setSpan(context.active(), client), headers);
  });
  assert.deepEqual(
    tracer
      .migrationReport()
      .doubled.map(({ operations, instrumentation }) => [...operations, instrumentation]),
    [
      ['request', 'GET'],
      ['call', HTTP],
    ],
  );
});

test('until one of a pair is deleted, a server can run with either alone', async (t) => {
  const [instrumentation] = instrumentations;
  const configure = (config) => (
    instrumentation.disable(),
    instrumentation.setConfig(config),
    instrumentation.enable()
  );
  t.after(() => configure({}));
  for (const keepsOld of [true, false]) {
    configure({ disableIncomingRequestInstrumentation: keepsOld });
    const { tracer, otelTracer, spans } = registeredTracer(
      t,
      { migrationReport: true },
      { activateSpans: keepsOld },
    );
    const { port } = await serve(t, (request, response) => {
      const span = keepsOld
        ? tracer.startSpan('old', { childOf: tracer.extract('http_headers', request.headers) })
        : tracer.activeSpan();
      otelTracer.startSpan('query').end();
      tracer.startSpan('work', { childOf: span.setTag('user', 'ann') }).finish();
      if (keepsOld) span.finish();
      response.end();
    });
    await connect(port, '127.0.0.1').end('GET / HTTP/1.0\r\n\r\n').toArray();
    await until(() => spans.length === 3);
    const root = keepsOld ? 'old' : 'GET';
    assert.deepEqual(reportedEdges(spans), [`> ${root}`, `${root} > query`, `${root} > work`]);
    assert.deepEqual([spans[2].attributes.user, tracer.migrationReport().doubled], ['ann', []]);
  }
});

/** A server that has traced one request twice, from a module whose path needs escaping in a URL. */
async function startReportingServer(t, before = '', after = '') {
  const file = join(scratchFolder(t), 'my app.mjs');
  writeFileSync(
    file,
    `import { createRequire } from 'node:module'; const require = createRequire(${JSON.stringify(`${ROOT}/`)}); ${before}
    const { ConstSampler, NoopReporter, register, Tracer } = require('jaeger-otel-bridge');
    const tracer = register(new Tracer('s', new NoopReporter(), new ConstSampler(true)));
    const old = () => tracer.startSpan('old', { childOf: tracer.extract('http_headers', {}) });
    require('@opentelemetry/api').trace.getTracer('http').startActiveSpan('GET', { kind: 1 }, old);
    setInterval(() => {}, 1000); ${after}; console.log('ready');`,
  );
  const server = startProcess(t, process.execPath, [file], { env: { JAEGER_MIGRATION_REPORT: '1' } });
  await server.ready(() => server.stdout);
  return Object.assign(server, { doubled: `by an instrumentation:\n        1  old  ${file}:4  and  http\n` });
}

test('a server prints it when a signal comes, and then ends as it would have', async (t) => {
  const graceful = "process.once('SIGTERM', () => setTimeout(process.exit, 20, 7))";
  const cases = [
    ['SIGTERM', '', '', null],
    ['SIGINT', '', '', null],
    ['SIGTERM', graceful, '', 7],
    ['SIGTERM', '', graceful, 7],
  ];
  const check = async ([signal, before, after, code]) => {
    const server = await startReportingServer(t, before, after);
    assert.equal(await server.stop(signal), code);
    assert.equal(server.stderr.split(server.doubled).length, 2, server.stderr);
  };
  await Promise.all(cases.map(check));
});

test('a running server prints it each minute in which it has changed', async (t) => {
  const shortMinute = `const timers = require('node:timers'), start = timers.setTimeout;
    timers.setTimeout = (work, ms) => start(work, ms === 60_000 ? 5 : ms);`.replace('\n', '');
  const server = await startReportingServer(t, shortMinute, 'setTimeout(old, 100)');
  await server.ready(() => server.stderr.includes('2 OpenTracing'));
  assert.deepEqual(server.stderr.match(/\d OpenTracing/g), ['1 OpenTracing', '2 OpenTracing']);
});
