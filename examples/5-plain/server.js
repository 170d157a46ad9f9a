const sdk = require('./tracing');
const http = require('node:http');
const { propagation, ROOT_CONTEXT, SpanKind, trace } = require('@opentelemetry/api');
const { loadOrder } = require('./orders');

const server = http.createServer((request, response) => {
  const incoming = propagation.extract(ROOT_CONTEXT, request.headers);
  trace
    .getTracer('orders')
    .startActiveSpan('GET /order', { kind: SpanKind.SERVER }, incoming, async (span) => {
      const order = await loadOrder();
      span.end();
      response.end(order);
    });
});
server.listen(process.env.PORT ?? 0, '127.0.0.1', () => console.log(`Port ${server.address().port}`));
process.on('SIGTERM', () => sdk.shutdown().finally(() => process.exit()));
