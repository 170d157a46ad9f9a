require('./tracing');
const { context, propagation, SpanKind, trace } = require('@opentelemetry/api');

const tracer = trace.getTracer('orders');

exports.loadOrder = async (parent) => {
  return tracer.startActiveSpan(
    'load order',
    { attributes: { 'order.id': 7 } },
    trace.setSpan(context.active(), parent),
    async (span) => {
      const stock = await tracer.startActiveSpan('check stock', { kind: SpanKind.CLIENT }, async (call) => {
        const headers = {};
        propagation.inject(context.active(), headers);
        const stock = await (await fetch(process.env.STOCK_URL, { headers })).text();
        call.end();
        return stock;
      });
      span.addEvent('loaded');
      span.end();
      return stock;
    },
  );
};
