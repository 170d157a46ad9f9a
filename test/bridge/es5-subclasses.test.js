const assert = require('node:assert/strict');
const { readdirSync } = require('node:fs');
const { dirname } = require('node:path');
const { test } = require('node:test');
const { inherits } = require('node:util');
const jaeger = require('jaeger-otel-bridge');
const { startAgent } = require('../support/servers');
const { memoryTracer, reportedEdges } = require('../support/tracers');

const deep = (path, from = 'jaeger-otel-bridge') => require(`${from}/dist/src/${path}`);

/** The strictest of the ES5 forms: it keeps its own `this`, whatever the parent returns. */
function inheriting(Parent, methods = {}) {
  function Child(...args) {
    Parent.call(this, ...args);
  }
  inherits(Child, Parent);
  Object.assign(Child.prototype, methods);
  return Child;
}

test("every class of jaeger-client's files can be extended by util.inherits", async (t) => {
  const { port } = await startAgent(t);
  const { tracer } = memoryTracer();
  const nearby = { host: '127.0.0.1', port };
  const noMetrics = new (deep('metrics/noop/metric_factory').default)();
  const argumentsFor = {
    BaggageSetter: [new jaeger.DefaultBaggageRestrictionManager(), tracer._metrics],
    CompositeReporter: [[]],
    ConstSampler: [true],
    GuaranteedThroughputSampler: [1, 0.5],
    HTTPSender: [{ endpoint: `http://127.0.0.1:${port}` }],
    Metrics: [noMetrics],
    PerOperationSampler: [{ defaultSamplingProbability: 1, defaultLowerBoundTracesPerSecond: 1 }, 10],
    PrioritySampler: [[]],
    PrioritySamplerState: [1],
    ProbabilisticSampler: [0.5],
    PrometheusMetricsFactory: [require('prom-client')],
    RateLimiter: [1, 1],
    RateLimitingSampler: [1],
    RemoteReporter: [new jaeger.UDPSender(nearby)],
    RemoteSampler: ['s', { ...nearby, refreshInterval: 0 }],
    RemoteThrottler: ['s', { ...nearby, initialDelayMs: 1e6 }],
    Span: [tracer, 's', tracer.startSpan('s').context(), 1],
    TagEqualsSampler: ['tag', []],
    TChannelBridge: [tracer],
    Tracer: ['s'],
    UDPSender: [nearby],
  };
  const isClass = (value) => typeof value === 'function' && /^[A-Z]/.test(value.name);
  const classes = readdirSync(dirname(require.resolve('jaeger-client-original')), { recursive: true })
    .filter((path) => /(?<!^_flow.*)\.js$/.test(path))
    .flatMap((path) =>
      Object.entries(deep(path, 'jaeger-client-original'))
        .filter(([, value]) => isClass(value))
        .map(([name]) => deep(path)[name]),
    );
  assert.ok(classes.length > 55);
  for (const Parent of new Set([...classes, ...Object.values(jaeger.experimental)])) {
    const Child = inheriting(Parent);
    const made = [Parent, Child].map((Class) => new Class(...(argumentsFor[Parent.name] ?? [])));
    assert.deepEqual(Reflect.ownKeys(made[1]), Reflect.ownKeys(made[0]), Parent.name);
    assert.deepEqual([made[0].constructor, made[1].constructor], [Parent, Child]);
    assert.ok(made[1] instanceof Parent && !(made[0] instanceof Child));
    assert.throws(() => Parent(), /without 'new'/);
    for (const instance of made) instance.close?.();
  }
});

test("a parent's timer calls the methods of the ES5 subclass, on its own object", async (t) => {
  const agent = await startAgent(t);
  const flushed = new Set();
  const Sender = inheriting(jaeger.UDPSender, {
    flush(callback) {
      flushed.add(this);
      return jaeger.UDPSender.prototype.flush.call(this, callback);
    },
  });
  const sender = new Sender({ host: '127.0.0.1', port: agent.port });
  const reporter = new (inheriting(jaeger.RemoteReporter))(sender, { bufferFlushInterval: 10 });
  const tracer = new (inheriting(jaeger.Tracer))(
    'old',
    reporter,
    new (inheriting(jaeger.ConstSampler))(true),
  );
  t.after(() => tracer.close());
  tracer.startSpan('sent').finish();
  const [{ service, name }] = await agent.waitFor(1);
  assert.deepEqual([service, name, flushed.size, flushed.has(sender)], ['old', 'sent', 1, true]);
});

test('what the package makes itself is an instance of the exported classes, and stubs on them count', (t) => {
  const { tracer, spans } = memoryTracer();
  const span = tracer.startSpan('s');
  assert.ok(span instanceof jaeger.Span && span.context() instanceof deep('span_context').default);
  assert.equal(jaeger.JaegerTracer, deep('tracer').default);

  const report = t.mock.method(jaeger.InMemoryReporter.prototype, 'report');
  span.finish();
  assert.deepEqual([report.mock.callCount(), reportedEdges(spans)], [1, ['> s']]);
});
