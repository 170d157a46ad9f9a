const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-http');
const { BatchSpanProcessor } = require('@opentelemetry/sdk-trace-base');
const { initTracerFromEnv, NoopReporter, register } = require('jaeger-client');

const options = {
  propagators: ['jaeger', 'tracecontext', 'baggage'],
  spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())],
  // Both back ends get every span, until this drops the Jaeger reporter.
  reporter: process.env.OTLP_ONLY ? new NoopReporter() : undefined,
};

module.exports = register(initTracerFromEnv({ serviceName: 'orders' }, options));
