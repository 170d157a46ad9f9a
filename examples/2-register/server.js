const tracer = require('./tracing');
const http = require('node:http');
const { loadOrder } = require('./orders');

const server = http.createServer(async (request, response) => {
  const childOf = tracer.extract('http_headers', request.headers);
  const span = tracer.startSpan('GET /order', { childOf, tags: { 'span.kind': 'server' } });
  const order = await loadOrder(span);
  span.finish();
  response.end(order);
});
server.listen(process.env.PORT ?? 0, '127.0.0.1', () => console.log(`Port ${server.address().port}`));
process.once('SIGTERM', () => server.close(() => tracer.close(() => process.exit())));
