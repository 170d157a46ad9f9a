import { tracer } from '../../tracing.js';

export async function POST(request) {
  const childOf = tracer.extract('http_headers', Object.fromEntries(request.headers));
  const order = tracer.startSpan('order', { childOf });
  const stock = tracer.startSpan('stock', { childOf: order });
  const headers = {};
  tracer.inject(stock, 'http_headers', headers);
  await (await fetch(process.env.BACKEND_URL, { headers })).text();
  stock.finish();
  order.finish();
  return Response.json({});
}
