// A trace of both APIs, also through a stock batch processor of the application's own SDK.
const { createRequire } = require('node:module');

module.exports = async ({ initTracerFromEnv, register, JaegerExporter, Span }, name) => {
  const ownRequire = createRequire(require.resolve(name));
  const { trace } = ownRequire('@opentelemetry/api');
  const { isTracingSuppressed } = ownRequire('@opentelemetry/core');
  const exporter = new JaegerExporter({ endpoint: process.env.SECOND_ENDPOINT });
  const processor =
    process.env.SDK === 'base'
      ? new (require('@opentelemetry/sdk-trace-base').BatchSpanProcessor)(exporter)
      : new (ownRequire('@opentelemetry/sdk-trace').BatchSpanProcessor)({ exporter });

  // Stock instrumentations ask this before they trace a request.
  const http = require('node:http');
  const { request } = http;
  let suppressed = true;
  http.request = (...args) => {
    suppressed &&= isTracingSuppressed(ownRequire('@opentelemetry/api').context.active());
    return request(...args);
  };

  const tracer = register(
    initTracerFromEnv(
      { serviceName: 'installed' },
      { spanProcessors: [processor], propagators: ['jaeger', 'tracecontext'] },
    ),
  );
  const root = tracer.startSpan('old', {
    childOf: tracer.extract('http_headers', { 'jaeger-debug-id': 'installed' }),
  });
  await tracer.withSpan(root, () =>
    trace.getTracer('scope').startActiveSpan('otel', async (span) => {
      await new Promise(setImmediate);
      tracer.startSpan('old again').finish();
      span.end();
    }),
  );
  root.finish();
  await tracer.close();
  const sdk = ownRequire('@opentelemetry/core').SDK_INFO['telemetry.sdk.version'];
  const sameClass = require(`${name}/dist/src/span`).default === Span;
  console.log(
    JSON.stringify({ node: parseInt(process.versions.node), sdk: parseInt(sdk), sameClass, suppressed }),
  );
};
