const assert = require('node:assert/strict');
const { test } = require('node:test');
const { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } = require('@opentelemetry/api');
const { resourceFromAttributes } = require('@opentelemetry/resources');
const sdk = require('@opentelemetry/sdk-trace-base');
const { JaegerExporter } = require('jaeger-otel-bridge');
const { startAgent, startCollector } = require('../support/servers');
const { memoryTracer } = require('../support/tracers');

function finishedSpans(attributes, work, spanLimits) {
  const memory = new sdk.InMemorySpanExporter();
  const resource = resourceFromAttributes(attributes);
  work(
    new sdk.BasicTracerProvider({
      resource,
      spanLimits,
      spanProcessors: [new sdk.SimpleSpanProcessor(memory)],
    }).getTracer('scope', '1.0'),
  );
  return memory.getFinishedSpans();
}
const oneSpan = (service) =>
  finishedSpans({ 'service.name': service }, (tracer) => tracer.startSpan('s').end());
const exportTo = (exporter, spans) => new Promise((resolve) => exporter.export(spans, resolve));

test('an OTel span is mapped as the specification says', async (t) => {
  const agent = await startAgent(t);
  const exporter = new JaegerExporter({
    host: '127.0.0.1',
    port: agent.port,
    tags: [{ key: 'extra', value: 1 }],
  });
  const parent = { traceId: 'f'.repeat(32), spanId: '8'.repeat(16), traceFlags: 1 };
  const linked = { ...parent, spanId: '1'.repeat(16) };
  const links = [
    { context: linked },
    { context: linked, attributes: { 'opentracing.ref_type': 'child_of' } },
    { context: { ...linked, spanId: '0'.repeat(16) } },
  ];
  const spans = finishedSpans(
    { 'service.name': 'shop', zone: 'a' },
    (tracer) => {
      const attributes = { count: 2, share: 0.5, list: ['a', 'b'], error: 'text', over: 'the limit' };
      tracer
        .startSpan(
          's',
          { kind: SpanKind.CLIENT, attributes, links, startTime: [1.7e9, 123_000] },
          trace.setSpanContext(ROOT_CONTEXT, parent),
        )
        .addEvent('named', { a: 1 }, [1.7e9, 200_000])
        .addEvent('ignored', { event: 'own' }, [1.7e9, 200_000])
        .setStatus({ code: SpanStatusCode.ERROR, message: 'bad' })
        .end([1.7e9, 323_000]);
    },
    { attributeCountLimit: 4 },
  );
  assert.deepEqual(await exportTo(exporter, spans), { code: 0 });
  await exporter.shutdown();

  const [span] = await agent.waitFor(1);
  assert.deepEqual(
    [span.service, span.process, span.traceId, span.parentId],
    ['shop', { extra: 1, zone: 'a' }, parent.traceId, parent.spanId],
  );
  assert.deepEqual([span.start, span.duration, span.flags, span.tagList.length], [1.7e15 + 123, 200, 1, 12]);
  assert.deepEqual(span.tags, {
    ...{
      count: 2,
      share: 0.5,
      list: '["a","b"]',
      'span.kind': 'client',
      error: true,
      'otel.dropped_attributes_count': 1,
    },
    ...{
      'otel.status_code': 'ERROR',
      'otel.status_description': 'bad',
      'otel.scope.name': 'scope',
      'otel.scope.version': '1.0',
    },
    ...{ 'otel.library.name': 'scope', 'otel.library.version': '1.0' },
  });
  assert.deepEqual(
    span.logs.map((log) => log.fields),
    [{ event: 'named', a: 1 }, { event: 'own' }],
  );
  assert.deepEqual(
    span.references.map((reference) => reference.type),
    ['FOLLOWS_FROM', 'CHILD_OF'],
  );
});

test('there is one batch for each resource, and OpenTracing spans get nothing added', async (t) => {
  const collector = await startCollector(t);
  const [[a], [b]] = [oneSpan('a'), oneSpan('b')];
  const { tracer, exported } = memoryTracer();
  tracer.startSpan('old').finish();
  await exportTo(new JaegerExporter({ endpoint: collector.endpoint }), [a, b, a, ...exported(), b]);
  assert.deepEqual(collector.calls.map(({ spans }) => spans.map((span) => span.service).join()).sort(), [
    'a,a',
    'b,b',
    'test',
  ]);
  assert.deepEqual(Object.keys(collector.spans.find((span) => span.name === 'old').tags), [
    'sampler.type',
    'sampler.param',
  ]);
});

test("the old exporter's variables are read", async (t) => {
  const [agent, collector] = [await startAgent(t), await startCollector(t)];
  const exportWith = (variables) => {
    for (const [name, value] of Object.entries(variables))
      process.env[`OTEL_EXPORTER_JAEGER_${name}`] = value;
    try {
      return exportTo(new JaegerExporter(), oneSpan('a'));
    } finally {
      for (const name of Object.keys(variables)) delete process.env[`OTEL_EXPORTER_JAEGER_${name}`];
    }
  };
  await exportWith({
    ENDPOINT: '',
    AGENT_HOST: '127.0.0.1',
    AGENT_PORT: ` ${agent.port}`,
    PROTOCOL: 'udp/thrift.compact',
  });
  await exportWith({ ENDPOINT: collector.endpoint, USER: 'a', PASSWORD: 'b' });
  await agent.waitFor(1);
  assert.deepEqual(
    [agent.packets[0].protocol, collector.calls[0].request.headers.authorization],
    ['compact', 'Basic YTpi'],
  );
  assert.throws(() => exportWith({ PROTOCOL: 'grpc' }), /OTEL_EXPORTER_JAEGER_PROTOCOL must be one of/);
});

test('a failure is reported, also after shutdown, and a broken span costs no other', async (t) => {
  const collector = await startCollector(t, ({ spans }) => (spans[0].service === 'refused' ? 500 : 202));
  const exporter = new JaegerExporter({ endpoint: collector.endpoint, retryForMs: 0 });
  assert.match((await exportTo(exporter, oneSpan('refused'))).error.message, /HTTP 500/);
  assert.equal((await exportTo(exporter, [{}, ...oneSpan('a')])).code, 1);
  assert.equal(collector.spans.length, 1);
  await Promise.all([exporter.shutdown(), exporter.shutdown()]);
  assert.equal((await exportTo(exporter, oneSpan('a'))).code, 1);
});

test('an export of very many resources arrives, and is reported as a success', async (t) => {
  const collector = await startCollector(t);
  const spans = Array.from({ length: 150 }, (_, index) => oneSpan(`service ${index}`)[0]);
  assert.deepEqual(await exportTo(new JaegerExporter({ endpoint: collector.endpoint }), spans), { code: 0 });
  assert.equal(new Set(collector.spans.map((span) => span.service)).size, 150);
});

test('a span of SDK 1 keeps its parent and its scope', async (t) => {
  const collector = await startCollector(t);
  const [span] = oneSpan('old-sdk');
  const { instrumentationScope, resource, ...fields } = span;
  const ofSdk1 = {
    ...fields,
    spanContext: () => span.spanContext(),
    duration: span.duration,
    resource: { attributes: resource.attributes },
    parentSpanId: '8'.repeat(16),
    instrumentationLibrary: instrumentationScope,
  };
  const exporter = new JaegerExporter({ endpoint: collector.endpoint });
  await exportTo(exporter, [ofSdk1]);
  await exporter.shutdown();
  const [{ parentId, tags }] = collector.spans;
  assert.deepEqual([parentId, tags['otel.scope.name']], ['8'.repeat(16), 'scope']);
});
