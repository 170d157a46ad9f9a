const { startOtlpHttp } = require('../exporters/support');
const { until } = require('./servers');

const hex = (id) => Buffer.from(id, 'base64').toString('hex');

/** An OTLP back end, with the variables that put a service into the OTel mode and send it there. */
async function startBackEnd(t) {
  const server = await startOtlpHttp(t);
  const spans = () =>
    server.spans.map((span) => ({
      ...span,
      traceId: hex(span.traceId),
      spanId: hex(span.spanId),
      parentId: hex(span.parentSpanId),
    }));
  return {
    url: server.url,
    port: server.port,
    calls: server.calls,
    variables: { JAEGER_OTEL_MODE: 'true', OTEL_EXPORTER_OTLP_ENDPOINT: server.url },
    spans,
    waitFor: (count) => until(() => server.spans.length >= count && spans()),
  };
}

module.exports = { startBackEnd };
