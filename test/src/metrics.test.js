const assert = require('node:assert/strict');
const { test } = require('node:test');
const { SpanKind } = require('@opentelemetry/api');
const { MeterProvider, MetricReader } = require('@opentelemetry/sdk-metrics');
const jaeger = require('jaeger-otel-bridge');
const promClient = require('prom-client');
const { startCollector } = require('../support/servers');
const { memoryTracer, registeredTracer, remoteTracer } = require('../support/tracers');

test('prom-client gets valid names, a live queue length, and one series for two tracers', async (t) => {
  const collector = await startCollector(t);
  const make = () =>
    remoteTracer(
      t,
      collector,
      { flushIntervalMs: '1h' },
      { metrics: new jaeger.PrometheusMetricsFactory(promClient, '1-shop.api'), rpcMetrics: true },
    );
  const tracers = [make().tracer, make().tracer];
  for (const tracer of [...tracers, tracers[1]])
    tracer.startSpan('GET /a', { startTime: 1000, tags: { 'span.kind': 'server' } }).finish(1250);
  assert.match(await promClient.register.metrics(), /^_1_shop_api_jaeger:reporter_queue_length 2$/m);
  await Promise.all(tracers.map((tracer) => tracer.flush()));
  const text = await promClient.register.metrics();
  assert.match(text, /jaeger:reporter_queue_length 0$/m);
  assert.match(text, /jaeger:reporter_spans{result="ok"} 3$/m);
  assert.match(
    text,
    /jaeger_rpc:request_latency_sum{component="jaeger",endpoint="GET-\/a",error="false"} 0.75$/m,
  );
  assert.throws(() => new jaeger.PrometheusMetricsFactory(), /prom-client must be provided/);
});

test('an OTel meter can take the metrics', async () => {
  const reader = new (class extends MetricReader {
    async onForceFlush() {}
    async onShutdown() {}
  })();
  const metrics = new jaeger.OpenTelemetryMetricsFactory(
    new MeterProvider({ readers: [reader] }).getMeter('m'),
  );
  memoryTracer({ metrics, rpcMetrics: true })
    .tracer.startSpan('a', { startTime: 1, tags: { 'span.kind': 'server' } })
    .finish(8);
  const collected = (await reader.collect()).resourceMetrics.scopeMetrics[0].metrics;
  const point = (name) => collected.find((metric) => metric.descriptor.name === name).dataPoints[0];
  assert.deepEqual(
    [point('jaeger.traces').attributes, point('jaeger.traces').value],
    [{ state: 'started', sampled: 'y' }, 1],
  );
  assert.equal(point('jaeger_rpc.request_latency').value.sum, 7);
});

test('RPC metrics count server spans of both APIs, sampled or not, up to a cap of endpoints', (t) => {
  const { tracer, otelTracer, metrics, spans } = registeredTracer(t, {
    sampler: new jaeger.ConstSampler(false),
    rpcMetrics: true,
    maxRpcEndpoints: 2,
  });
  tracer
    .startSpan('GET /é')
    .setTag('span.kind', 'server')
    .addTags({ 'http.status_code': '503', error: true })
    .finish();
  otelTracer
    .startSpan('otel', { kind: SpanKind.SERVER })
    .setAttribute('http.response.status_code', 204)
    .end();
  for (const name of ['c', 'd']) tracer.startSpan(name, { tags: { 'span.kind': 'server' } }).finish();
  tracer.startSpan('client', { tags: { 'span.kind': 'client' } }).finish();
  const counted = [...metrics.values].filter(([key, value]) => key.startsWith('jaeger_rpc') && value > 0);
  assert.deepEqual(
    counted.map(([key, value]) => `${key.replace(/jaeger_rpc:|component=jaeger,/g, '')} ${value}`),
    [
      'requests,endpoint=GET-/-,error=true 1',
      'http_requests,endpoint=GET-/-,status_code=5xx 1',
      'requests,endpoint=otel,error=false 1',
      'http_requests,endpoint=otel,status_code=2xx 1',
      'requests,endpoint=other,error=false 2',
    ],
  );
  assert.deepEqual(spans, []);
});
