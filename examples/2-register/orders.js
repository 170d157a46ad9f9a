const tracer = require('./tracing');

exports.loadOrder = async (parent) => {
  const span = tracer.startSpan('load order', { childOf: parent, tags: { 'order.id': 7 } });
  const call = tracer.startSpan('check stock', { childOf: span, tags: { 'span.kind': 'client' } });
  const headers = {};
  tracer.inject(call, 'http_headers', headers);
  const stock = await (await fetch(process.env.STOCK_URL, { headers })).text();
  call.finish();
  span.log({ event: 'loaded' });
  span.finish();
  return stock;
};
