// Runs both cells of each row in MIGRATION.md's tables of calls, and compares all that they leave behind.
const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { test } = require('node:test');
const api = require('@opentelemetry/api');
const { opentracing, Span } = require('jaeger-otel-bridge');
const { registeredTracer, resetGlobals, ROOT } = require('../support/tracers');

const { context, propagation, ROOT_CONTEXT, SpanKind, trace } = api;
const [section] = /^## OpenTracing calls in[^]*?^## /m.exec(readFileSync(join(ROOT, 'MIGRATION.md'), 'utf8'));
const ROWS = [...section.matchAll(/^\| `(.*)` +\| `(.*)` +\|$/gm)].map(([, ...cells]) => cells);
const error = new TypeError('boom');

/** A cell runs in a request that an instrumentation has traced, since that is where the traps are. */
function outcomeOf(t, code, isOld, headers) {
  const started = [];
  const spanProcessors = [{ onStart: (span) => started.push(span), onEnd() {} }];
  const made = registeredTracer(t, { spanProcessors, propagators: ['jaeger', 'baggage'] });
  const ids = (text) =>
    started.reduce(
      (all, span, i) =>
        all
          .replaceAll(span.spanContext().spanId, `span ${i}`)
          .replaceAll(span.spanContext().traceId, `trace ${i}`),
      text,
    );
  const active = () => {
    const out = {};
    propagation.inject(context.active(), out);
    return out;
  };
  const incoming = propagation.extract(ROOT_CONTEXT, headers);
  const seen = made.otelTracer.startActiveSpan('server', { kind: SpanKind.SERVER }, incoming, () => {
    const [parent, span] = ['parent', 'span'].map((name) =>
      made.otelTracer.startSpan(name, { startTime: 9e11 }),
    );
    const names = {
      ...{ ...api, ...opentracing, parent, span, error, headers, outgoing: {}, work: active },
      ...{
        name: 'work',
        scope: 'scope',
        key: 'user',
        value: 'bob',
        fields: { a: 1, b: 'two' },
        ms: 1e12,
        format: 'http_headers',
      },
      tracer: isOld ? made.tracer : made.otelTracer,
      inParent: trace.setSpan(context.active(), parent),
      baggage: propagation.getActiveBaggage() ?? propagation.createBaggage(),
      extracted: isOld
        ? made.tracer.extract('http_headers', headers)
        : propagation.extract(context.active(), headers),
    };
    delete names.default;
    const result = new Function(...Object.keys(names), `return ${code}`)(...Object.values(names));
    // What `extract` gives is judged by the span that starts from it.
    if (/^\w+\.extract/.test(code)) names.tracer.startSpan('child', { childOf: result }, result);
    return [result instanceof Span || /^\w+\.extract/.test(code) ? undefined : result, names.outgoing];
  });
  const time = ([seconds]) => (seconds <= 1e9 ? seconds : 'now');
  const spans = started.map((span) => ({
    ...{
      name: span.name,
      kind: span.kind,
      status: span.status,
      attributes: span.attributes,
      ended: span.ended,
    },
    ...{
      ids: span.spanContext(),
      parent: span.parentSpanContext,
      start: time(span.startTime),
      end: time(span.endTime),
    },
    events: span.events
      .filter(({ name }) => name !== 'baggage')
      .map((event) => [event.name, event.attributes, time(event.time)]),
    links: span.links.map((link) => link.context.spanId),
    baggage: code.includes('setBaggage') || span.context().baggage,
  }));
  resetGlobals();
  // A root's span id is the low half of its trace id through OpenTracing, and the trace id has 64 bits.
  const text = JSON.stringify({
    seen,
    spans: spans.map((span) => (span.parent ? span : { ...span, ids: undefined })),
  });
  return JSON.parse(ids(text));
}

test('the table has the calls that old code makes', () => {
  assert.equal(ROWS.length, section.match(/^\| `/gm).length);
  assert.ok(ROWS.length >= 30);
});

for (const [old, rewritten] of ROWS) {
  test(`${old} is ${rewritten}`, (t) => {
    for (const headers of [{}, { 'uber-trace-id': 'a:b:0:1', 'uberctx-user': 'ann' }]) {
      assert.deepEqual(outcomeOf(t, rewritten, false, headers), outcomeOf(t, old, true, headers));
    }
  });
}
