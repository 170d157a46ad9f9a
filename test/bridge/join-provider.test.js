// Another SDK has OTel's globals. The install tests do the same with the real parts of a platform.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const otel = require('@opentelemetry/api');
const { AsyncLocalStorageContextManager } = require('@opentelemetry/context-async-hooks');
const core = require('@opentelemetry/core');
const { B3Propagator } = require('@opentelemetry/propagator-b3');
const sdk = require('@opentelemetry/sdk-trace-base');
const jaeger = require('jaeger-otel-bridge');
const { secondInstall } = require('../support/projects');
const { edges, injected, memoryTracer, resetGlobals } = require('../support/tracers');

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const CALLER = '00f067aa0ba902b7';

const toNode = (span) => ({
  name: span.name,
  traceId: span.spanContext().traceId,
  spanId: span.spanContext().spanId,
  parentId: span.parentSpanContext?.spanId,
});

function besideSdk(t, { root = new sdk.AlwaysOnSampler(), ...options } = {}, joinProvider = true) {
  const exporter = new sdk.InMemorySpanExporter();
  const provider = new sdk.BasicTracerProvider({
    sampler: new sdk.ParentBasedSampler({ root }),
    spanProcessors: [new sdk.SimpleSpanProcessor(exporter)],
  });
  const propagators = [
    new core.W3CTraceContextPropagator(),
    new core.W3CBaggagePropagator(),
    new B3Propagator(),
  ];
  const manager = new AsyncLocalStorageContextManager().enable();
  otel.trace.setGlobalTracerProvider(provider);
  otel.context.setGlobalContextManager(manager);
  otel.propagation.setGlobalPropagator(new core.CompositePropagator({ propagators }));
  t.after(resetGlobals);
  const made = memoryTracer(options);
  t.after(() => made.tracer.close());
  jaeger.register(made.tracer, { joinProvider, activateSpans: true });

  const theirs = provider.getTracer('platform');
  /** As the SDK's instrumentations and old middleware would serve a request. Answers with the outgoing headers. */
  function serveRequest(headers) {
    const extracted = otel.propagation.extract(otel.ROOT_CONTEXT, headers);
    const within = (name, kind, outer, work) =>
      theirs.startActiveSpan(name, { kind }, outer, (span) => [work(), span.end()][0]);
    const outgoing = {};
    const call = () => otel.propagation.inject(otel.context.active(), outgoing);
    function middleware() {
      const old = made.tracer.startSpan('old', { childOf: made.tracer.extract('http_headers', headers) });
      old.setBaggageItem('cart', '7');
      within('client', otel.SpanKind.CLIENT, otel.context.active(), call);
      old.finish();
    }
    within('server', otel.SpanKind.SERVER, extracted, () =>
      within('router', otel.SpanKind.INTERNAL, otel.context.active(), middleware),
    );
    return outgoing;
  }
  const spans = () => ({
    ours: made.exported().map(toNode),
    theirs: exporter.getFinishedSpans().map(toNode),
  });
  return { ...made, provider, serveRequest, spans };
}

const CALLERS = {
  nothing: {},
  'uber-trace-id': { 'uber-trace-id': `${TRACE}:${CALLER}:0:1` },
  traceparent: { traceparent: `00-${TRACE}-${CALLER}-01` },
  b3: { b3: `${TRACE}-${CALLER}-1` },
  'both headers': { 'uber-trace-id': `${TRACE}:${CALLER}:0:1`, traceparent: `00-${TRACE}-${CALLER}-01` },
};

for (const [name, headers] of Object.entries(CALLERS)) {
  test(`a caller that sends ${name} gets one tree, of which each side exports its own`, (t) => {
    const { provider, serveRequest, spans, logger } = besideSdk(t);
    const outgoing = serveRequest(headers);
    const { ours, theirs } = spans();
    const root = name === 'nothing' ? '> server' : '? > server';
    assert.deepEqual(edges([...ours, ...theirs]), [root, 'old > client', 'router > old', 'server > router']);
    assert.deepEqual([ours.length, theirs.length, logger.errors], [1, 3, []]);
    const { traceId, spanId } = theirs[0];
    assert.equal(ours[0].traceId, name === 'nothing' ? traceId : TRACE);
    assert.match(outgoing['uber-trace-id'], new RegExp(`^${traceId}:${spanId}:\\w+:1$`));
    assert.deepEqual(
      [outgoing.traceparent, outgoing.b3],
      [`00-${traceId}-${spanId}-01`, `${traceId}-${spanId}-1`],
    );
    assert.equal(otel.trace.getTracerProvider().getDelegate(), provider);
  });
}

test("OpenTracing spans follow the sampling of the other SDK's span", async (t) => {
  for (const sampled of [true, false]) {
    await t.test(String(sampled), (t) => {
      const root = sampled ? new sdk.AlwaysOnSampler() : new sdk.AlwaysOffSampler();
      const { serveRequest, spans } = besideSdk(t, { root, sampler: new jaeger.ConstSampler(!sampled) });
      assert.match(serveRequest({})['uber-trace-id'], sampled ? /:1$/ : /:0$/);
      assert.deepEqual([spans().ours.length, spans().theirs.length], sampled ? [1, 3] : [0, 0]);
    });
  }
});

test('baggage, trace state and the debug flag pass through both sides', (t) => {
  const { serveRequest } = besideSdk(t, { propagators: ['jaeger', 'tracecontext', 'baggage'] });
  const outgoing = serveRequest({
    ...CALLERS['both headers'],
    'uber-trace-id': `${TRACE}:${CALLER}:0:3`,
    'uberctx-user': 'ann',
    baggage: 'plan=gold',
    tracestate: 'vendor=1',
  });
  assert.deepEqual(
    [outgoing['uberctx-user'], outgoing.baggage.split(',').sort(), outgoing.tracestate],
    ['ann', ['cart=7', 'plan=gold', 'user=ann'], 'vendor=1'],
  );
  assert.match(outgoing['uber-trace-id'], /:3$/);
});

test("the debug flag stays where only the other SDK's propagator reads traceparent", (t) => {
  const headers = {
    ...CALLERS.traceparent,
    'uber-trace-id': `${TRACE}:${CALLER}:0:3`,
    tracestate: 'vendor=1',
  };
  const outgoing = besideSdk(t).serveRequest(headers);
  assert.deepEqual([outgoing['uber-trace-id'].at(-1), outgoing.tracestate], ['3', 'vendor=1']);
});

test('jaeger-debug-id samples a request that the other SDK would not', (t) => {
  const { serveRequest, spans, exported } = besideSdk(t, { root: new sdk.AlwaysOffSampler() });
  serveRequest({ 'jaeger-debug-id': 'why' });
  assert.equal(exported()[0].attributes['jaeger-debug-id'], 'why');
  assert.deepEqual(edges([...spans().ours, ...spans().theirs]).slice(1), ['old > client']);
});

test('a message without headers starts a trace of its own once the request that it finds is over', (t) => {
  const { tracer, provider, spans } = besideSdk(t);
  const extracted = otel.propagation.extract(otel.ROOT_CONTEXT, {});
  provider.getTracer('platform').startActiveSpan('server', {}, extracted, (server) => {
    server.end();
    tracer.startSpan('message', { childOf: tracer.extract('text_map', {}) }).finish();
  });
  assert.deepEqual(edges([...spans().ours, ...spans().theirs]), ['> message', '> server']);
});

test("a trace that OpenTracing code starts takes the other SDK's spans in", (t) => {
  const { tracer, spans } = besideSdk(t);
  const job = tracer.startSpan('job');
  otel.trace.getTracer('db').startActiveSpan('query', (query) => {
    const parse = tracer.startSpan('parse');
    assert.ok(injected(tracer, parse)['uber-trace-id'].startsWith(`${job.context().toTraceId()}:`));
    parse.finish();
    query.end();
  });
  job.finish();
  assert.deepEqual(edges([...spans().ours, ...spans().theirs]), ['> job', 'job > query', 'query > parse']);
});

test('without joinProvider the two stay apart, and the warning names the way to join', (t) => {
  t.mock.method(console, 'warn', () => {});
  const { serveRequest, spans, logger } = besideSdk(t, {}, false);
  serveRequest({});
  assert.deepEqual(edges([...spans().ours, ...spans().theirs]), [
    '> old',
    '> server',
    'router > client',
    'server > router',
  ]);
  assert.match(logger.errors[0], /JAEGER_JOIN_PROVIDER=true/);
});

test("a second copy of this package finds the other SDK's request too", (t) => {
  const { provider } = besideSdk(t);
  const other = secondInstall(t);
  const second = new other.Tracer('route', new other.NoopReporter(), new other.ConstSampler(true));
  other.register(second, { joinProvider: true });
  t.after(() => second.close());
  const headers = CALLERS['uber-trace-id'];
  // The first copy's propagator reads the request.
  const { tracer } = memoryTracer();
  jaeger.register(tracer, { joinProvider: true });
  t.after(() => tracer.close());
  const extracted = otel.propagation.extract(otel.ROOT_CONTEXT, headers);
  provider
    .getTracer('platform')
    .startActiveSpan('server', { kind: otel.SpanKind.SERVER }, extracted, (server) => {
      const old = second.startSpan('old', { childOf: second.extract('http_headers', headers) });
      assert.equal(old.context().parentIdStr, server.spanContext().spanId);
    });
});
