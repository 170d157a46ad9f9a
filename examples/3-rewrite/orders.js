const { context, propagation, SpanKind, trace } = require('@opentelemetry/api');

const tracer = trace.getTracer('orders');

exports.loadOrder = () =>
  tracer.startActiveSpan('load order', { attributes: { 'order.id': 7 } }, async (span) => {
    const call = tracer.startSpan('check stock', { kind: SpanKind.CLIENT });
    const headers = {};
    propagation.inject(trace.setSpan(context.active(), call), headers);
    const stock = await (await fetch(process.env.STOCK_URL, { headers })).text();
    call.end();
    span.addEvent('loaded');
    span.end();
    return stock;
  });
