// An application that starts OpenTelemetry's SDK itself, by `NodeSDK` or by `startNodeSdk`.
const { propagation, ROOT_CONTEXT, trace } = require('@opentelemetry/api');
const { NodeSDK, startNodeSdk } = require('@opentelemetry/sdk-node');
const { BatchSpanProcessor } = require('@opentelemetry/sdk-trace');
const { initTracerFromEnv, JaegerExporter, toOpenTelemetry } = require('jaeger-client');

const exporter = new JaegerExporter({ endpoint: process.env.SECOND_ENDPOINT });
const spanProcessors = [new BatchSpanProcessor({ exporter })];
const tracer = initTracerFromEnv({ serviceName: 'shop' }, { spanProcessors, tags: { team: 'orders' } });
const parts = toOpenTelemetry(tracer, { activateSpans: true });
const options = { ...parts, resourceDetectors: [], metricReaders: [], logRecordProcessors: [] };
const { serviceName } = tracer;
const sdk =
  process.argv[2] === 'NodeSDK'
    ? new NodeSDK({ ...options, serviceName })
    : startNodeSdk({ ...options, resourceAttributes: { 'service.name': serviceName } });
sdk.start?.();

const otel = trace.getTracer('scope');
const incoming = propagation.extract(ROOT_CONTEXT, { 'uber-trace-id': 'a:b:0:3' });
otel.startActiveSpan('server', {}, incoming, async (server) => {
  const old = tracer.startSpan('old');
  await new Promise(setImmediate);
  otel.startSpan('query').end();
  old.finish();
  server.end();
  await sdk.shutdown();
});
