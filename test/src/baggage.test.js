const assert = require('node:assert/strict');
const { test } = require('node:test');
const jaeger = require('jaeger-otel-bridge');
const { serve, until } = require('../support/servers');
const { ALWAYS, memoryTracer, recordingMetrics } = require('../support/tracers');

test('a context that was handed out, and a child that was started, keep their baggage', () => {
  const { tracer } = memoryTracer();
  const span = tracer.startSpan('s').setBaggageItem('a', '1');
  const context = span.context();
  const child = tracer.startSpan('child', { childOf: span.setBaggageItem('b', '2') });
  span.setBaggageItem('a', '3');
  child.setBaggageItem('c', 4);
  assert.deepEqual(
    [context, span.context(), child.context()].map(({ baggage }) => baggage),
    [{ a: '1' }, { a: '3', b: '2' }, { a: '1', b: '2', c: '4' }],
  );
});

test('long values are cut and counted', () => {
  const { tracer, metrics } = memoryTracer();
  assert.equal(tracer.startSpan('s').setBaggageItem('a', 'x'.repeat(3000)).getBaggageItem('a').length, 2048);
  assert.equal(metrics.get('baggage_truncations'), 1);
});

test("an agent's restrictions refuse unlisted keys, and survive a reply that is no list", async (t) => {
  let reply = '{"strategyType":0}';
  const { port } = await serve(t, (request, response) =>
    response.end(request.url === '/baggageRestrictions?service=s' ? reply : ''),
  );
  const metrics = recordingMetrics();
  const baggageRestrictions = {
    hostPort: `127.0.0.1:${port}`,
    refreshIntervalMs: 10,
    denyBaggageOnInitializationFailure: true,
  };
  const tracer = jaeger.initTracer(
    { serviceName: 's', sampler: ALWAYS, baggageRestrictions },
    { reporter: new jaeger.NoopReporter(), metrics },
  );
  t.after(() => tracer.close());
  const baggageAfter = async (result) => {
    const key = `baggage_restrictions_updates,result=${result}`;
    const before = metrics.get(key);
    await until(() => metrics.get(key) > before);
    return tracer.startSpan('s').setBaggageItem('user_id', 'abcdef').setBaggageItem('other', 'x').context()
      .baggage;
  };
  assert.deepEqual(await baggageAfter('err'), {});
  reply = '[{"baggageKey":"User_Id","maxValueLength":3}]';
  assert.deepEqual(await baggageAfter('ok'), { 'user-id': 'abc' });
  reply = '[null]';
  assert.deepEqual(await baggageAfter('err'), { 'user-id': 'abc' });
  assert.equal(metrics.get('baggage_updates,result=err'), 4);
});

test('every earlier value of the baggage stays as it was, however it is branched and read', () => {
  const { below, pick } = require('../support/random').seeded(1);
  const { tracer } = memoryTracer();
  const versions = [[tracer.startSpan('root').context(), {}]];
  for (let step = 0; step < 2000; step++) {
    const [childOf, items] = below(4) ? versions.at(-1) : pick(versions);
    const [key, value] = [`k${below(30)}`, String(step)];
    versions.push([
      tracer.startSpan('s', { childOf }).setBaggageItem(key, value).context(),
      { ...items, [key]: value },
    ]);
    const [context, expected] = pick(versions);
    assert.equal(tracer.startSpan('reader', { childOf: context }).getBaggageItem(key), expected[key]);
  }
  for (const [context, expected] of versions) assert.deepEqual(context.baggage, expected);
});

test('what old code writes into the baggage object reaches children and headers', () => {
  const { tracer } = memoryTracer({ propagators: ['baggage'] });
  const context = tracer.extract('text_map', { baggage: 'kept=1;ttl=3,gone=2' });
  context.baggage.added = 3;
  delete context.baggage.gone;
  const headers = {};
  tracer.inject(tracer.startSpan('s', { childOf: context }), 'text_map', headers);
  assert.deepEqual(headers, { baggage: 'kept=1;ttl=3,added=3' });
});
