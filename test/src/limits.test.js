const assert = require('node:assert/strict');
const { test } = require('node:test');
const jaeger = require('jaeger-otel-bridge');
const { startCollector } = require('../support/servers');
const { memoryTracer, remoteTracer } = require('../support/tracers');

const cuts = (metrics, limit) => metrics.get(`limit_cuts,limit=${limit}`);

test('past a limit a span is cut, counted and marked', async (t) => {
  const collector = await startCollector(t);
  const limits = { maxTags: 6, maxLogs: 1, maxReferences: 1, maxValueLength: 30, maxValueDepth: 2 };
  const { tracer, metrics } = remoteTracer(t, collector, {}, { limits });
  const reference = jaeger.opentracing.followsFrom(tracer.startSpan('cause'));
  const span = tracer.startSpan('s', { references: [reference, reference] });
  span.addTags({
    text: `x${'😀'.repeat(20)}`,
    bytes: Buffer.alloc(31),
    deep: { a: { b: { c: 1 } } },
    d: 1,
    e: 1,
    f: 1,
    g: 1,
    h: 1,
  });
  span.log({ a: 1 }).log({ b: 1 }).finish();
  await tracer.flush();

  assert.deepEqual(collector.spans[0].tags, {
    ...{
      text: `x${'😀'.repeat(14)}`,
      bytes: Buffer.alloc(30),
      deep: '{"a":{"b":"[too deep]"}}',
      d: 1,
      e: 1,
      f: 1,
    },
    ...{
      'jaeger.dropped_tags': 2,
      'jaeger.dropped_logs': 1,
      'jaeger.dropped_references': 1,
      'jaeger.truncated': true,
    },
  });
  assert.deepEqual(
    Object.keys(limits).map((limit) => cuts(metrics, limit)),
    [2, 1, 1, 2, 1],
  );
  assert.deepEqual([span.droppedAttributesCount, span.droppedEventsCount, span.droppedLinksCount], [2, 1, 1]);
});

test('by default thousands of tags and logs, and a value of half a megabyte, arrive whole', async (t) => {
  const collector = await startCollector(t);
  const { tracer } = remoteTracer(t, collector);
  const span = tracer.startSpan('s').setTag('big', 'x'.repeat(500_000));
  for (let i = 0; i < 3000; i++) span.setTag(`tag${i}`, i).log({ i });
  span.finish();
  await tracer.flush();
  const [{ tagList, tags, logs }] = collector.spans;
  assert.deepEqual([tagList.length, logs.length, tags.big.length], [3003, 3000, 500_000]);
});

test('the work on a huge value stops at the limit', async (t) => {
  const collector = await startCollector(t);
  const { tracer } = remoteTracer(t, collector, {}, { limits: { maxValueLength: 1000 } });
  let reads = 0;
  let doubling = {
    get leaf() {
      return reads++;
    },
  };
  for (let i = 0; i < 50; i++) doubling = [doubling, doubling];
  tracer.startSpan('s', { tags: { doubling, sparse: new Array(2 ** 32 - 1) } }).finish();
  await tracer.flush();
  assert.deepEqual(
    [collector.spans[0].tags.doubling.length, collector.spans[0].tags.sparse.length],
    [1000, 1000],
  );
  assert.ok(reads < 1000);
});

test('baggage, headers and the binary carrier are refused past their limits', () => {
  const limits = { maxBaggageItems: 2, maxBaggageBytes: 20, maxHeaderLength: 40, maxBinaryCarrierBytes: 40 };
  const { tracer, metrics } = memoryTracer({ limits });
  const headers = {
    'uberctx-long': 'x'.repeat(41),
    'uberctx-big': 'é'.repeat(9),
    'jaeger-baggage': 'a=1,b=2,c=3',
    'uber-trace-id': 'a:b:0:1',
  };
  const span = tracer.startSpan('s', { childOf: tracer.extract('text_map', headers) });
  assert.deepEqual(span.setBaggageItem('d', '4').setBaggageItem('a', '5').context().baggage, {
    a: '5',
    b: '2',
  });
  const carrier = {};
  tracer.inject(span, 'binary', carrier);
  assert.equal(tracer.extract('binary', carrier), null);
  assert.deepEqual(
    Object.keys(limits).map((limit) => cuts(metrics, limit)),
    [2, 1, 1, 1],
  );
});
