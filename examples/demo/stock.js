// Pure OpenTelemetry. Only the set-up knows of this package.
const { setTimeout: sleep } = require('node:timers/promises');
const { propagation, ROOT_CONTEXT, SpanKind, trace } = require('@opentelemetry/api');
const { register } = require('jaeger-otel-bridge');
const { makeTracer, serve } = require('./service');

const tracer = trace.getTracer('stock');

serve(register(makeTracer('stock')), (request) => {
  const incoming = propagation.extract(ROOT_CONTEXT, request.headers);
  return tracer.startActiveSpan('POST /reserve', { kind: SpanKind.SERVER }, incoming, async (span) => {
    const query = tracer.startSpan('UPDATE stock');
    await sleep(12);
    query.end();
    span.end();
    return `reserved for ${propagation.getActiveBaggage().getEntry('customer').value}`;
  });
});
