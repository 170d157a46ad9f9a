const tracer = require('./tracing');
const http = require('node:http');
const { loadOrder } = require('./orders');
const { context, propagation, SpanKind, trace } = require('@opentelemetry/api');

const otelTracer = trace.getTracer('orders');

const server = http.createServer(async (request, response) => {
  const childOf = propagation.extract(context.active(), request.headers);
  const order = await otelTracer.startActiveSpan(
    'GET /order',
    { kind: SpanKind.SERVER },
    childOf,
    async (span) => {
      const order = await loadOrder(span);
      span.end();
      return order;
    },
  );
  response.end(order);
});
server.listen(process.env.PORT ?? 0, '127.0.0.1', () => console.log(`Port ${server.address().port}`));
process.once('SIGTERM', () => server.close(() => tracer.close(() => process.exit())));
