const assert = require('node:assert/strict');
const { test } = require('node:test');
const {
  defaultTextMapGetter,
  defaultTextMapSetter,
  propagation,
  ROOT_CONTEXT,
  trace,
} = require('@opentelemetry/api');
const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-http');
const { ZipkinExporter } = require('@opentelemetry/exporter-zipkin');
const stock = require('@opentelemetry/propagator-jaeger');
const { NodeSDK } = require('@opentelemetry/sdk-node');
const sdk = require('@opentelemetry/sdk-trace-base');
const jaeger = require('jaeger-otel-bridge');
const { serve, startCollector } = require('../support/servers');
const {
  edges,
  memoryTracer,
  registeredTracer,
  remoteTracer,
  reportedEdges,
  resetGlobals,
  runNode,
} = require('../support/tracers');

test('toOpenTelemetry spreads into a NodeSDK, whose shutdown flushes both APIs', async (t) => {
  const collector = await startCollector(t);
  const { tracer } = remoteTracer(t, collector);
  const nodeSdk = new NodeSDK({
    ...jaeger.toOpenTelemetry(tracer),
    metricReaders: [],
    logRecordProcessors: [],
  });
  nodeSdk.start();
  t.after(resetGlobals);
  const incoming = propagation.extract(ROOT_CONTEXT, { 'uber-trace-id': 'a:b:0:1' });
  trace
    .getTracer('scope')
    .startActiveSpan('otel', {}, incoming, (span) => (tracer.startSpan('old').finish(), span.end()));
  await nodeSdk.shutdown();
  assert.deepEqual(edges(collector.spans), ['? > otel', 'otel > old']);
  assert.deepEqual(
    collector.spans.map((span) => span.service),
    ['test', 'test'],
  );
  assert.equal(collector.spans.find((span) => span.name === 'otel').process['process.pid'], process.pid);
});

test('toOpenTelemetry spreads into a BasicTracerProvider, and sets no globals', () => {
  const { tracer, spans } = memoryTracer();
  const otelTracer = new sdk.BasicTracerProvider(jaeger.toOpenTelemetry(tracer)).getTracer('scope');
  const old = tracer.startSpan('old');
  const otel = otelTracer.startSpan('otel', {}, trace.setSpan(ROOT_CONTEXT, old));
  tracer.withSpan(otel, () => tracer.startSpan('inner').finish());
  otel.end();
  old.finish();
  assert.deepEqual(reportedEdges(spans), ['> old', 'old > otel', 'otel > inner']);
  assert.deepEqual([trace.getTracer('x').startSpan('x').isRecording(), propagation.fields()], [false, []]);
});

test('the stock OTLP and Zipkin exporters take spans of both APIs', async (t) => {
  const bodies = {};
  const { url } = await serve(t, async (request, response) => {
    (bodies[request.url] ??= []).push(JSON.parse(Buffer.concat(await request.toArray())));
    response.end('{}');
  });
  const spanProcessors = [
    new sdk.BatchSpanProcessor(new OTLPTraceExporter({ url: `${url}/otlp` })),
    new sdk.SimpleSpanProcessor(new ZipkinExporter({ url: `${url}/zipkin` })),
  ];
  const { tracer, otelTracer } = registeredTracer(t, { spanProcessors });
  const old = tracer
    .startSpan('old', { tags: { 'span.kind': 'server', error: true } })
    .log({ event: 'hello' });
  tracer.withSpan(old, () => otelTracer.startSpan('otel').end());
  old.finish();
  await tracer.flush();

  const [{ resourceSpans }] = bodies['/otlp'];
  const otlp = resourceSpans[0].scopeSpans.flatMap((scope) => scope.spans);
  assert.deepEqual(
    [resourceSpans.length, edges(otlp.map((span) => ({ ...span, parentId: span.parentSpanId })))],
    [1, ['> old', 'old > otel']],
  );
  assert.deepEqual([otlp[1].kind, otlp[1].status.code, otlp[1].events[0].name], [2, 2, 'hello']);
  const zipkin = bodies['/zipkin'].flat().map((span) => ({ ...span, spanId: span.id }));
  assert.deepEqual([edges(zipkin), zipkin[0].localEndpoint.serviceName], [['> old', 'old > otel'], 'test']);
  await tracer.close();
});

function plainRequest(sampler, headers, propagator = new jaeger.JaegerPropagator(), attributes = {}) {
  const otelTracer = new sdk.BasicTracerProvider({ sampler }).getTracer('scope');
  const extracted = propagator.extract(ROOT_CONTEXT, headers, defaultTextMapGetter);
  const server = otelTracer.startSpan('server', { attributes }, extracted);
  const inServer = trace.setSpan(extracted, server);
  const client = otelTracer.startSpan('client', {}, inServer);
  const out = {};
  propagator.inject(trace.setSpan(inServer, client), out, defaultTextMapSetter);
  return { server, client, out, flags: /:0(.)$/.exec(out['uber-trace-id'])[1] };
}

test('JaegerPropagator on a plain SDK keeps the id width, the debug flag and baggage', () => {
  const { out, client } = plainRequest(undefined, { 'uber-trace-id': 'abc:def:0:3', 'uberctx-k': 'a%20b' });
  assert.deepEqual(out, { 'uber-trace-id': `abc:${client.spanContext().spanId}:0:03`, 'uberctx-k': 'a%20b' });
  assert.equal(
    plainRequest(undefined, { 'uber-trace-id': 'abc:def:0:0', 'jaeger-debug-id': 'x' }).flags,
    '3',
  );
  assert.equal(plainRequest(new sdk.AlwaysOffSampler(), { 'uber-trace-id': 'abc:def:0:3' }).flags, '0');
});

test("JaegerPropagator takes the old propagator's options, and each reads what the other writes", () => {
  for (const options of ['my-trace', { customTraceHeader: 'my-trace', customBaggageHeaderPrefix: 'item' }]) {
    const pair = [new jaeger.JaegerPropagator(options), new stock.JaegerPropagator(options)];
    const ids = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 1, isRemote: true };
    const given = propagation.setBaggage(
      trace.setSpanContext(ROOT_CONTEXT, ids),
      propagation.createBaggage({ Key: { value: 'é;' } }),
    );
    for (const [writer, reader] of [pair, pair.toReversed()]) {
      const carrier = new Map();
      writer.inject(given, carrier, { set: (map, name, value) => map.set(name, value) });
      const read = reader.extract(ROOT_CONTEXT, carrier, {
        keys: (map) => [...map.keys()],
        get: (map, name) => map.get(name),
      });
      assert.deepEqual(
        [trace.getSpanContext(read), propagation.getBaggage(read).getEntry('Key').value, reader.fields()],
        [ids, 'é;', ['my-trace']],
      );
    }
  }
});

test('Jaeger samplers work on a plain SDK, once a trace, with the debug id and its throttle', (t) => {
  t.mock.method(Date, 'now', () => 1.7e12);
  const limited = jaeger.toOpenTelemetrySampler(new jaeger.RateLimitingSampler(2));
  const requests = [1, 2, 3].map(() => plainRequest(limited, {}));
  assert.deepEqual(
    requests.map(({ flags }) => flags),
    ['1', '1', '0'],
  );
  assert.deepEqual(
    [requests[0].server.attributes, requests[0].client.attributes],
    [{ 'sampler.type': 'ratelimiting', 'sampler.param': 2 }, {}],
  );

  const byTag = jaeger.toOpenTelemetrySampler(
    new jaeger.experimental.TagEqualsSampler('user', [{ tagValue: 'ann' }]),
    {
      debugThrottler: new jaeger.RateLimitingThrottler(1),
    },
  );
  assert.deepEqual(
    ['ann', 'bob'].map((user) => plainRequest(byTag, {}, undefined, { user }).flags),
    ['1', '0'],
  );
  const debug = plainRequest(byTag, { 'jaeger-debug-id': 'x' });
  assert.deepEqual([debug.flags, debug.server.attributes], ['3', { 'jaeger-debug-id': 'x' }]);
  assert.equal(plainRequest(byTag, { 'uber-trace-id': 'a:b:0:0', 'jaeger-debug-id': 'x' }).flags, '0');
});

test('the preload registers the first tracer, and register() makes one from the environment', async (t) => {
  const otelSpan = "require('@opentelemetry/api').trace.getTracer('t').startSpan('otel').end()";
  const programs = [
    [
      '--import',
      'jaeger-otel-bridge/register',
      '-e',
      `for (const serviceName of ['first', 'second']) require('jaeger-otel-bridge').initTracerFromEnv({ serviceName }); ${otelSpan}`,
    ],
    ['-e', `require('jaeger-otel-bridge').register(); ${otelSpan}`],
  ];
  for (const program of programs) {
    const collector = await startCollector(t);
    const env = {
      JAEGER_SERVICE_NAME: 'first',
      JAEGER_ENDPOINT: collector.endpoint,
      JAEGER_SAMPLER_TYPE: 'const',
      JAEGER_SAMPLER_PARAM: '1',
    };
    assert.deepEqual(await runNode(program, { env }), { code: 0, stdout: '', stderr: '' });
    assert.deepEqual(
      collector.spans.map((span) => [span.service, span.name]),
      [['first', 'otel']],
    );
  }
});

test("with OTel's HTTP instrumentation on, our own requests make no spans and carry no headers", async (t) => {
  const collector = await startCollector(t, ({ index }) => (index === 0 ? 503 : 202));
  const polls = [];
  const other = await serve(
    t,
    (request, response) => polls.push(request.headers['uber-trace-id']) && response.end('{}'),
  );
  const program = `
    new (require('@opentelemetry/instrumentation-http').HttpInstrumentation)();
    const http = require('http');
    const { initTracer, register } = require('jaeger-otel-bridge');
    const sampler = { type: 'remote', param: 1, host: '127.0.0.1', port: ${other.port}, refreshIntervalMs: 10 };
    const tracer = register(initTracer({ serviceName: 's', sampler, reporter: { collectorEndpoint: '${collector.endpoint}', flushIntervalMs: 10, gzip: true } }));
    const span = tracer.startSpan('old');
    tracer.withSpan(span, () => http.get('${other.url}', (response) => response.resume().on('close', async () => {
      span.finish();
      await tracer.flush();
      setTimeout(() => tracer.close(), 100);
    })));`;
  assert.equal((await runNode(['-e', program])).code, 0);
  assert.deepEqual(edges(collector.spans), ['> old', 'old > GET']);
  assert.ok(polls.length > 1);
  assert.deepEqual(
    [polls.filter(Boolean).length, collector.calls.filter(({ request }) => request.headers['uber-trace-id'])],
    [1, []],
  );
});

test('remote and guaranteed-throughput samplers govern OTel spans, registered or on a plain SDK', async (t) => {
  t.mock.method(Date, 'now', () => 1.7e12);
  const { port } = await serve(t, (request, response) =>
    response.end('{"rateLimitingSampling":{"maxTracesPerSecond":2}}'),
  );
  const makers = [
    async () => new jaeger.GuaranteedThroughputSampler(2, 0),
    async () => {
      const remote = new jaeger.RemoteSampler('s', { host: '127.0.0.1', port, refreshInterval: 0 });
      assert.equal(await remote.refresh(), true);
      return remote;
    },
  ];
  for (const make of makers) {
    const plain = new sdk.BasicTracerProvider({ sampler: jaeger.toOpenTelemetrySampler(await make()) });
    for (const otelTracer of [
      plain.getTracer('scope'),
      registeredTracer(t, { sampler: await make() }).otelTracer,
    ]) {
      assert.deepEqual(
        [1, 2, 3].map(() => otelTracer.startSpan('s').spanContext().traceFlags),
        [1, 1, 0],
      );
    }
    resetGlobals();
  }
});
