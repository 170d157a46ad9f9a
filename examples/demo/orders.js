// Halfway through its migration: an OpenTracing server span, with both APIs below it.
const { setTimeout: sleep } = require('node:timers/promises');
const { context, propagation, SpanKind, trace } = require('@opentelemetry/api');
const { register } = require('jaeger-otel-bridge');
const { makeTracer, serve } = require('./service');

const tracer = register(makeTracer('orders'));
const otelTracer = trace.getTracer('orders');

async function oldPriceLookup() {
  const span = tracer.startSpan('look up price');
  await sleep(8);
  span.finish();
}

function reserveStock() {
  return otelTracer.startActiveSpan('reserve stock', { kind: SpanKind.CLIENT }, async (span) => {
    await oldPriceLookup();
    const headers = {};
    propagation.inject(context.active(), headers);
    const answer = await (await fetch(process.env.NEXT_URL, { headers })).text();
    span.end();
    return answer;
  });
}

serve(tracer, async (request) => {
  const span = tracer.startSpan('POST /orders', { childOf: tracer.extract('http_headers', request.headers) });
  const answer = await tracer.withSpan(span, reserveStock);
  span.setTag('span.kind', 'server').finish();
  return answer;
});
