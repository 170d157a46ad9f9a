// A trace of both APIs. With an SDK in the project, it also goes through that SDK's batch processor.
const { createRequire } = require('node:module');

const { HAS_API, SDK, SECOND_ENDPOINT } = process.env;

function stockProcessor(exporter) {
  const { BatchSpanProcessor } = require(SDK);
  return new BatchSpanProcessor(SDK.endsWith('-base') ? exporter : { exporter });
}

module.exports = async ({ initTracerFromEnv, register, JaegerExporter, Span }, name) => {
  const ownApi = createRequire(require.resolve(name))('@opentelemetry/api');
  const api = HAS_API ? require('@opentelemetry/api') : ownApi;
  // The first copy to set a global shuts out every copy of another version.
  api.diag.setLogger(new api.DiagConsoleLogger(), api.DiagLogLevel.WARN);

  // Stock instrumentations ask this before they trace a request.
  const suppression = api.createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');
  const http = require('node:http');
  const { request } = http;
  const suppressed = new Set();
  http.request = (...args) => {
    suppressed.add(api.context.active().getValue(suppression));
    return request(...args);
  };

  const spanProcessors = SDK ? [stockProcessor(new JaegerExporter({ endpoint: SECOND_ENDPOINT }))] : [];
  const tracer = register(
    initTracerFromEnv(
      { serviceName: 'installed' },
      { spanProcessors, propagators: ['jaeger', 'tracecontext'] },
    ),
  );
  const root = tracer.startSpan('old', {
    childOf: tracer.extract('http_headers', { 'jaeger-debug-id': 'installed' }),
  });
  await tracer.withSpan(root, () =>
    api.trace.getTracer('scope').startActiveSpan('otel', async (span) => {
      await new Promise((resolve) => setImmediate(resolve));
      tracer.startSpan('old again').finish();
      span.end();
    }),
  );
  root.finish();
  await tracer.close();

  const { bun, deno, node } = process.versions;
  console.log(
    JSON.stringify({
      runtime: bun ? 'Bun' : deno ? 'Deno' : `Node ${parseInt(node)}`,
      sameApi: api === ownApi,
      sameClass: require(`${name}/dist/src/span`).default === Span,
      suppressed: [...suppressed],
    }),
  );
};
