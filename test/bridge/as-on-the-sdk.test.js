// Contexts, propagators, samplers, resources and ids, where OTel code expects what the stock SDK does.
const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { EventEmitter } = require('node:events');
const { test } = require('node:test');
const { context, createContextKey, propagation, ROOT_CONTEXT, trace } = require('@opentelemetry/api');
const { W3CTraceContextPropagator } = require('@opentelemetry/core');
const { resourceFromAttributes } = require('@opentelemetry/resources');
const sdk = require('@opentelemetry/sdk-trace-base');
const jaeger = require('jaeger-otel-bridge');
const { startOtlpHttp } = require('../exporters/support');
const { startCollector } = require('../support/servers');
const {
  memoryTracer,
  registeredTracer,
  remoteTracer,
  reportedEdges,
  resetGlobals,
} = require('../support/tracers');

const KEY = createContextKey('request id');
const requestIds = {
  fields: () => ['x-request-id'],
  extract: (given, carrier, getter) => given.setValue(KEY, getter.get(carrier, 'x-request-id')),
  inject: (given, carrier, setter) =>
    given.getValue(KEY) && setter.set(carrier, 'x-request-id', given.getValue(KEY)),
};

test('old middleware joins an active span that was started on empty headers, without a kind', (t) => {
  const { tracer, otelTracer, spans } = registeredTracer(t);
  context.with(propagation.extract(ROOT_CONTEXT, {}), () =>
    otelTracer.startActiveSpan('request', (span) => {
      const childOf = tracer.extract('http_headers', {});
      tracer.startSpan('old', { childOf, tags: { 'span.kind': 'server' } }).finish();
      span.end();
    }),
  );
  assert.deepEqual(reportedEdges(spans), ['> request', 'request > old']);
});

test("a user's propagator is asked without a span, and its header is never deleted", (t) => {
  const { tracer, otelTracer } = registeredTracer(t, { propagators: ['jaeger', requestIds] });
  const headers = {};
  propagation.inject(propagation.extract(ROOT_CONTEXT, { 'x-request-id': 'r1' }), headers);
  assert.deepEqual(headers, { 'x-request-id': 'r1' });

  const [byOtel, byOld] = [{ 'x-request-id': 'by hand' }, { 'x-request-id': 'by hand' }];
  propagation.inject(trace.setSpan(ROOT_CONTEXT, otelTracer.startSpan('a')), byOtel);
  tracer.inject(tracer.startSpan('b'), 'http_headers', byOld);
  for (const sent of [byOtel, byOld]) {
    assert.equal(sent['x-request-id'], 'by hand');
    assert.ok(sent['uber-trace-id']);
  }
});

test('context.bind binds only later listeners, and libraries find the AsyncLocalStorage', (t) => {
  registeredTracer(t);
  const [emitter, seen] = [new EventEmitter(), []];
  const listener = (name) => () => seen.push(`${name}: ${context.active().getValue(KEY)}`);
  emitter.on('e', listener('earlier'));
  context.bind(ROOT_CONTEXT.setValue(KEY, 'bound'), emitter);
  const removed = listener('removed');
  emitter.on('e', listener('later')).once('e', removed).off('e', removed).emit('e');
  assert.deepEqual(seen, ['earlier: undefined', 'later: bound']);

  const storage = context._getContextManager()._asyncLocalStorage;
  assert.ok(storage instanceof AsyncLocalStorage);
  storage.run(ROOT_CONTEXT.setValue(KEY, 'channel'), () =>
    assert.equal(context.active().getValue(KEY), 'channel'),
  );
});

test('an OTel sampler is asked for every span, and a debug trigger wins', (t) => {
  const sampler = new sdk.ParentBasedSampler({
    root: new sdk.AlwaysOffSampler(),
    remoteParentNotSampled: new sdk.AlwaysOnSampler(),
    localParentSampled: {
      shouldSample: (given, traceId, name) => ({ decision: name === 'noise' ? 0 : 2 }),
    },
  });
  const propagators = ['jaeger', new W3CTraceContextPropagator()];
  const { tracer, otelTracer, spans } = registeredTracer(t, { sampler, propagators });
  const serve = (name, headers) => {
    const span = tracer.startSpan(name, { childOf: tracer.extract('http_headers', headers) });
    tracer.startSpan('noise', { childOf: span }).finish();
    otelTracer.startSpan('noise', {}, trace.setSpan(ROOT_CONTEXT, span)).end();
    otelTracer.startSpan('work', {}, trace.setSpan(ROOT_CONTEXT, span)).end();
    span.finish();
    return spans.splice(0).map((span) => span.operationName);
  };
  assert.deepEqual(serve('root', {}), []);
  assert.deepEqual(serve('called', { 'uber-trace-id': 'a1:b2:0:0' }), ['work', 'called']);
  assert.deepEqual(serve('debug', { 'jaeger-debug-id': 'x' }), ['noise', 'noise', 'work', 'debug']);
});

test('RECORD gives a span to the processors, and to no destination', (t) => {
  const ended = [];
  const spanProcessors = [
    { onStart() {}, onEnd: (span) => ended.push(span), forceFlush() {}, shutdown() {} },
  ];
  const sampler = {
    shouldSample: () => ({ decision: sdk.SamplingDecision.RECORD }),
    toString: () => 'record',
  };
  const { tracer, otelTracer, spans, exported } = registeredTracer(t, { sampler, spanProcessors });
  tracer.startSpan('old').setTag('k', 1).finish();
  otelTracer.startSpan('new').setAttribute('k', 1).end();
  assert.deepEqual(
    ended.map((span) => [span.name, span.attributes.k, span.spanContext().traceFlags]),
    [
      ['old', 1, 0],
      ['new', 1, 0],
    ],
  );
  assert.deepEqual([spans, exported()], [[], []]);
});

test('options.idGenerator makes the ids of both APIs, and a bad id is replaced', async (t) => {
  const collector = await startCollector(t);
  const ids = ['1'.repeat(16), '2'.repeat(16), 'not hex'];
  const idGenerator = { generateTraceId: () => 'ab'.repeat(16), generateSpanId: () => ids.shift() };
  const { tracer, logger } = remoteTracer(t, collector, {}, { idGenerator });
  jaeger.register(tracer);
  t.after(resetGlobals);
  const made = [tracer.startSpan('a'), trace.getTracer('s').startSpan('b'), tracer.startSpan('c')];
  const [old, otel, mended] = made.map((span) => span.spanContext());
  assert.deepEqual([old.traceId, old.spanId, otel.spanId], ['ab'.repeat(16), '1'.repeat(16), '2'.repeat(16)]);
  assert.match(mended.spanId, /^[0-9a-f]{16}$/);
  assert.match(logger.errors.join(), /generateSpanId gave not hex/);
  assert.throws(() => memoryTracer({ idGenerator: {} }), /options\.idGenerator/);
});

async function resourcesSent(t, attributes, closeOptions) {
  const server = await startOtlpHttp(t);
  const resource = resourceFromAttributes(attributes);
  const { tracer } = remoteTracer(
    t,
    { reporter: { exporters: ['otlp'], otlp: server.options } },
    {},
    { resource, ...closeOptions },
  );
  tracer.startSpan('early').finish();
  await tracer.close();
  return server.spans.map((span) => span.resource);
}

test('spans wait for the slow attributes of options.resource', async (t) => {
  const slow = new Promise((resolve) => setTimeout(resolve, 50, 'eu-1'));
  const [resource] = await resourcesSent(t, { team: 'pay', 'cloud.region': slow, lost: Promise.reject() });
  assert.deepEqual(
    [resource['service.name'], resource.team, resource['cloud.region']],
    ['test', 'pay', 'eu-1'],
  );
  assert.throws(() => memoryTracer({ resource: { team: 'pay' } }), /options\.resource/);
});

test('no span is lost to a detector that never answers', async (t) => {
  const [resource] = await resourcesSent(t, { team: 'pay', 'cloud.region': new Promise(() => {}) });
  assert.deepEqual([resource.team, resource['cloud.region']], ['pay', undefined]);
});

test("OpenTracing spans get the resource of the application's own SDK, slow attributes included", async (t) => {
  const server = await startOtlpHttp(t);
  const { tracer } = remoteTracer(t, { reporter: { exporters: ['otlp'], otlp: server.options } });
  const parts = jaeger.toOpenTelemetry(tracer);
  const slow = new Promise((resolve) => setTimeout(resolve, 50, 'eu-1'));
  const own = resourceFromAttributes({ 'deployment.environment.name': 'staging', 'cloud.region': slow });
  const provider = new sdk.BasicTracerProvider({ ...parts, resource: parts.resource.merge(own) });
  trace.setGlobalTracerProvider(provider);
  t.after(resetGlobals);
  tracer.startSpan('old').finish();
  provider.getTracer('s').startSpan('new').end();
  await tracer.close();
  const [old, otel] = server.spans.map((span) => span.resource);
  assert.deepEqual([old['deployment.environment.name'], old['cloud.region']], ['staging', 'eu-1']);
  assert.deepEqual(old, otel);
});
