const assert = require('node:assert/strict');
const { test } = require('node:test');
const { setTimeout: sleep } = require('node:timers/promises');
const { SpanKind, trace } = require('@opentelemetry/api');
const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-http');
const { BatchSpanProcessor } = require('@opentelemetry/sdk-trace-base');
const bridge = require('jaeger-otel-bridge');
const { until } = require('../support/servers');
const { edges, remoteTracer, resetGlobals } = require('../support/tracers');
const { startJaeger } = require('./support/jaeger');
const { startKafka } = require('./support/kafka');
const { roadsTo } = require('./support/roads');

function mixedTrace(tracer, headers) {
  const tags = { 'span.kind': 'server', count: -200, share: 0.25, yes: true, text: 'é 值' };
  const root = tracer.startSpan('old root', { childOf: tracer.extract('http_headers', headers), tags });
  tracer.withSpan(root, () =>
    trace
      .getTracer('scope')
      .startActiveSpan('otel', { kind: SpanKind.CLIENT, attributes: { n: 7 } }, (otel) => {
        const failing = tracer
          .startSpan('old child', { startTime: Date.now() })
          .setTag('error', true)
          .log({ event: 'retry', attempt: 2 });
        failing.finish(failing.startMs + 0.2);
        tracer
          .startSpan('follower', { childOf: root, references: [bridge.opentracing.followsFrom(failing)] })
          .finish();
        otel.addEvent('hello', { to: 'world' }).end();
      }),
  );
  root.finish();
  return root.context().toTraceId();
}

test('a mixed trace is one correct tree in Jaeger', async (t) => {
  const kafka = await startKafka(t, 'spans');
  const jaeger = await startJaeger(t, { kafka });
  const stock = new BatchSpanProcessor(
    new OTLPTraceExporter({ url: `http://127.0.0.1:${jaeger.ports.otlp}/v1/traces` }),
  );
  const ways = {
    ...roadsTo(jaeger, kafka),
    'the stock OTLP exporter': (t) =>
      remoteTracer(t, {}, {}, { reporter: new bridge.NoopReporter(), spanProcessors: [stock] }),
  };
  for (const [way, connect] of Object.entries(ways)) {
    await t.test(way, async (t) => {
      const tracer = bridge.register((await connect(t, { traceId128bit: /compact|gzip/.test(way) })).tracer);
      t.after(resetGlobals);
      const [id, debugId] = [mixedTrace(tracer, {}), mixedTrace(tracer, { 'jaeger-debug-id': way })];
      await tracer.flush();

      const spans = await jaeger.trace(id, 4);
      assert.deepEqual(edges(spans), [
        '> old root',
        'old root > follower',
        'old root > otel',
        'otel > old child',
      ]);
      const [root, otel, child, follower] = ['old root', 'otel', 'old child', 'follower'].map((name) =>
        spans.find((span) => span.name === name),
      );
      assert.deepEqual(
        ['span.kind', 'count', 'share', 'yes', 'text'].map((key) => root.tags[key]),
        ['server', -200, 0.25, true, 'é 值'],
      );
      assert.deepEqual(
        [otel.tags['span.kind'], otel.tags.n, otel.logs],
        ['client', 7, [{ event: 'hello', to: 'world' }]],
      );
      assert.deepEqual(
        [child.tags.error, child.duration, child.logs],
        [true, 200, [{ event: 'retry', attempt: 2 }]],
      );
      assert.deepEqual(
        [follower.follows, new Set(spans.map((span) => span.service))],
        [[child.spanId], new Set(['test'])],
      );

      await jaeger.trace(debugId, 4);
      const found = await jaeger.search({
        service: 'test',
        tags: JSON.stringify({ 'jaeger-debug-id': way }),
      });
      assert.deepEqual(
        found.map((each) => each.traceID),
        [debugId],
      );
    });
  }
});

test('the remote sampler applies the strategies that Jaeger serves', async (t) => {
  const operation_strategies = [{ operation: 'wanted', type: 'probabilistic', param: 1 }];
  const service_strategies = [
    { service: 'all', type: 'probabilistic', param: 1 },
    { service: 'limited', type: 'ratelimiting', param: 3 },
    { service: 'by operation', type: 'probabilistic', param: 0, operation_strategies },
  ];
  const jaeger = await startJaeger(t, { strategies: { service_strategies } });
  const expected = {
    all: ['probabilistic', 1],
    limited: ['ratelimiting', 3],
    'by operation': ['probabilistic', 1],
  };
  for (const [serviceName, tags] of Object.entries(expected)) {
    const sampler = {
      type: 'remote',
      param: 0,
      hostPort: `127.0.0.1:${jaeger.ports.sampling}`,
      refreshIntervalMs: 20,
    };
    const tracer = bridge.initTracer({ serviceName, sampler }, { reporter: new bridge.NoopReporter() });
    const sampled = await until(() =>
      [tracer.startSpan('wanted')].find((span) => span.context().isSampled()),
    );
    assert.deepEqual(
      sampled.tags.map((tag) => tag.value),
      tags,
    );
    assert.equal(tracer.startSpan('other').context().isSampled(), serviceName !== 'by operation');
    await tracer.close();
  }
});

// UDP has no reply, so it cannot know of an outage. On the road through Kafka, it is the broker that stops.
for (const road of ['Thrift HTTP', 'OTLP HTTP', 'OTLP gRPC', 'Kafka']) {
  test(`${road}: no span that finishes during a five-second outage is lost`, async (t) => {
    const kafka = road === 'Kafka' ? await startKafka(t, 'spans') : undefined;
    const jaeger = await startJaeger(t, { kafka });
    const { tracer, metrics } = await roadsTo(jaeger, kafka)[road](t);
    const traces = [];
    const load = setInterval(() => {
      const root = tracer.startSpan('root');
      for (let i = 1; i < 50; i++) tracer.startSpan('child', { childOf: root }).finish();
      root.finish();
      traces.push(root.context().toTraceId());
    }, 25);
    t.after(() => clearInterval(load));
    await until(() => metrics.outcomes().sent > 0);

    // The memory store starts empty again, so what came before can be checked only by its count.
    await (kafka ?? jaeger).stop();
    const firstInOutage = traces.length;
    await sleep(5000);
    await (kafka ?? jaeger).start();
    await sleep(1000);
    clearInterval(load);
    await tracer.close();

    assert.deepEqual(metrics.outcomes(), { sent: traces.length * 50, failed: 0, dropped: 0 });
    assert.ok(traces.length - firstInOutage > 50);
    for (const id of traces.slice(firstInOutage)) assert.equal((await jaeger.trace(id, 50)).length, 50);
    t.diagnostic(
      `${(traces.length - firstInOutage) * 50} spans from the outage onwards were found in Jaeger`,
    );
  });
}
