// Pure OpenTracing, as it was written for jaeger-client.
const { FORMAT_HTTP_HEADERS } = require('opentracing');
const { makeTracer, serve } = require('./service');

const tracer = makeTracer('frontend');

serve(tracer, async (request) => {
  const childOf = tracer.extract(FORMAT_HTTP_HEADERS, request.headers);
  const span = tracer.startSpan('GET /checkout', { childOf, tags: { 'span.kind': 'server' } });
  span.setBaggageItem('customer', 'c-17');

  const call = tracer.startSpan('call orders', { childOf: span, tags: { 'span.kind': 'client' } });
  const headers = {};
  tracer.inject(call, FORMAT_HTTP_HEADERS, headers);
  const answer = await (await fetch(process.env.NEXT_URL, { headers })).text();
  call.finish();

  span.finish();
  return answer;
});
