const assert = require('node:assert/strict');
const { test } = require('node:test');
const { propagation, SpanKind, SpanStatusCode, trace } = require('@opentelemetry/api');
const jaeger = require('jaeger-otel-bridge');
const { memoryTracer } = require('../support/tracers');

test('processors read an OpenTracing span as an OTel span', () => {
  const { tracer, exported } = memoryTracer({ tags: { zone: 'a' } });
  const childOf = tracer.extract('text_map', { 'uber-trace-id': 'abc:def:0:1' });
  const cause = tracer.startSpan('cause');
  const span = tracer.startSpan('work', {
    childOf,
    startTime: 1_700_000_000_000.25,
    references: [jaeger.opentracing.followsFrom(cause)],
    tags: { 'span.kind': 'consumer', error: true, 'http.status_code': 500, list: [1, 2], object: { a: 1n } },
  });
  const error = new TypeError('boom');
  span.log({ event: 'retry', attempt: 2 }, 1_700_000_000_000.3).log({ note: 'x' });
  span
    .log({ event: 'error', 'error.object': error })
    .log({ event: 'error', 'error.kind': 'K', message: 'm', stack: 's' });
  span.finish(1_700_000_000_000.45);

  const [read] = exported();
  assert.equal(read.spanContext(), span.spanContext());
  assert.deepEqual(
    [read.name, read.kind, read.status, read.ended],
    ['work', SpanKind.CONSUMER, { code: SpanStatusCode.ERROR }, true],
  );
  assert.deepEqual(read.attributes, { 'http.status_code': 500, list: [1, 2], object: '{"a":1}' });
  assert.deepEqual(
    [read.startTime, read.duration, read.endTime],
    [
      [1.7e9, 250_000],
      [0, 200_000],
      [1.7e9, 450_000],
    ],
  );
  const traceId = 'abc'.padStart(32, '0');
  assert.deepEqual(read.parentSpanContext, {
    traceId,
    spanId: 'def'.padStart(16, '0'),
    traceFlags: 1,
    isRemote: true,
  });
  assert.deepEqual(read.links, [
    { context: cause.spanContext(), attributes: { 'opentracing.ref_type': 'follows_from' } },
  ]);
  assert.deepEqual(
    read.events.map((event) => [event.name, event.attributes]),
    [
      ['retry', { attempt: 2 }],
      ['log', { note: 'x' }],
      [
        'exception',
        { 'exception.type': 'TypeError', 'exception.message': 'boom', 'exception.stacktrace': error.stack },
      ],
      ['exception', { 'exception.type': 'K', 'exception.message': 'm', 'exception.stacktrace': 's' }],
    ],
  );
  assert.deepEqual([read.resource.attributes['service.name'], read.resource.attributes.zone], ['test', 'a']);
});

test("OTel's methods work on our span, and reach reporters too", () => {
  const { tracer } = memoryTracer();
  const other = tracer.startSpan('other');
  const span = tracer.startSpan('old', { childOf: other });
  span.updateName('new').setAttributes({ a: 1, b: 2 }).setAttribute('a', 3).addEvent('e', { x: 1 }, [5, 0]);
  span.addLinks([{ context: other.spanContext(), attributes: { why: 'batch' } }]);
  span.setStatus({ code: SpanStatusCode.ERROR, message: 'bad' }).recordException('text');
  assert.equal(span.isRecording(), true);
  span.end();
  span.setAttribute('late', 1).setTag('later', 1);

  assert.deepEqual([span.name, span.attributes, span.isRecording()], ['new', { a: 3, b: 2 }, false]);
  assert.deepEqual(span.status, { code: SpanStatusCode.ERROR, message: 'bad' });
  assert.deepEqual(
    span.events.map((event) => event.attributes),
    [{ x: 1 }, { 'exception.message': 'text' }],
  );
  assert.deepEqual([span.events[0].time, span.links[0].attributes], [[5, 0], { why: 'batch' }]);
  assert.deepEqual(jaeger.TestUtils.getTags(span, ['a', 'error']), { a: 3, error: true });
});

test('a span that is sampled late gets onStart, with its parent context, before onEnding and onEnd', () => {
  const calls = [];
  const processor = {
    onStart: (span, context) =>
      calls.push([
        'start',
        trace.getSpanContext(context).spanId,
        propagation.getBaggage(context).getEntry('k').value,
      ]),
    onEnding: (span) => calls.push(['ending', span.ended]) && span.setAttribute('secret', 'hidden'),
    onEnd: (span) => calls.push(['end', span.ended, span.spanContext().traceFlags]),
  };
  const { tracer, spans } = memoryTracer({
    sampler: new jaeger.ConstSampler(false),
    spanProcessors: [processor],
  });
  const parent = tracer.startSpan('parent').setBaggageItem('k', 'v');
  const span = tracer.startSpan('late', { childOf: parent });
  assert.deepEqual([calls, span.spanContext().traceFlags], [[], 0]);
  span.addTags({ secret: 'password', 'sampling.priority': 1 }).finish();
  assert.deepEqual(calls, [
    ['start', parent.context().toSpanId(), 'v'],
    ['ending', false],
    ['end', true, 1],
  ]);
  assert.deepEqual(spans[0].tags.at(-1), { key: 'secret', value: 'hidden' });
});
