const assert = require('node:assert/strict');
const { test } = require('node:test');
const sdk = require('@opentelemetry/sdk-trace-base');
const jaeger = require('jaeger-otel-bridge');
const { serve, until } = require('../support/servers');
const { memoryTracer, recordingLogger, recordingMetrics, reportedEdges } = require('../support/tracers');

const { PrioritySampler, TagEqualsSampler } = jaeger.experimental;
const { getTags } = jaeger.TestUtils;

function sampledOf(tracer, count, name = 'op') {
  return Array.from({ length: count }, () => tracer.startSpan(name)).filter((span) =>
    span.context().isSampled(),
  );
}

function frozenClock(t) {
  const clock = { now: Date.now() };
  t.mock.method(Date, 'now', () => clock.now);
  return clock;
}

const operations = (rate, lowerBound, listed = {}) => ({
  defaultSamplingProbability: rate,
  defaultLowerBoundTracesPerSecond: lowerBound,
  perOperationStrategies: Object.entries(listed).map(([operation, samplingRate]) => ({
    operation,
    probabilisticSampling: { samplingRate },
  })),
});

async function remote(t, options = {}) {
  const state = { status: 200, body: '', urls: [], metrics: recordingMetrics(), logger: recordingLogger() };
  const { port } = await serve(t, (request, response) => {
    state.urls.push(request.url);
    if (state.status === 'reset') request.socket.destroy();
    else
      response
        .writeHead(state.status)
        .end(typeof state.body === 'string' ? state.body : JSON.stringify(state.body));
  });
  const { metrics, logger } = state;
  const sampler = new jaeger.RemoteSampler('my service', {
    host: '127.0.0.1',
    port,
    refreshInterval: 0,
    metrics,
    logger,
    ...options,
  });
  t.after(() => sampler.close());
  return Object.assign(state, { sampler, port, tracer: memoryTracer({ sampler }).tracer });
}

test('the probabilistic sampler takes its share, and tags the root', (t) => {
  let draws = 0;
  t.mock.method(Math, 'random', () => (draws++ % 100) / 100);
  const sampled = sampledOf(memoryTracer({ sampler: new jaeger.ProbabilisticSampler(0.25) }).tracer, 400);
  assert.equal(sampled.length, 100);
  assert.deepEqual(getTags(sampled[0]), { 'sampler.type': 'probabilistic', 'sampler.param': 0.25 });
  assert.throws(() => new jaeger.ProbabilisticSampler(1.5), /between 0.0 and 1.0. Received 1.5/);
});

test('the rate limit refills with time, and survives a clock that steps back', (t) => {
  const clock = frozenClock(t);
  const { tracer } = memoryTracer({ sampler: new jaeger.RateLimitingSampler(4) });
  const counts = [0, 500, -3_600_000, 250, 60_000].map(
    (step) => ((clock.now += step), sampledOf(tracer, 10).length),
  );
  assert.deepEqual(counts, [4, 2, 0, 1, 4]);
  assert.equal(sampledOf(memoryTracer({ sampler: new jaeger.RateLimitingSampler(0) }).tracer, 10).length, 0);
});

test('per-operation sampling has a lower bound for each operation, up to the cap', (t) => {
  frozenClock(t);
  const sampler = new jaeger.PerOperationSampler(operations(0, 1, { listed: 1 }), 3);
  const { tracer } = memoryTracer({ sampler });
  assert.deepEqual(getTags(sampledOf(tracer, 5, '__proto__')[0]), {
    'sampler.type': 'lowerbound',
    'sampler.param': 0,
  });
  assert.deepEqual(
    ['listed', 'second', 'past the cap'].map((name) => sampledOf(tracer, 5, name).length),
    [5, 1, 0],
  );
  assert.equal(tracer.startSpan('unnamed').setOperationName('listed').context().isSampled(), true);

  assert.equal(sampler.update(operations(0, 1, { listed: 1 })), false);
  assert.equal(sampledOf(tracer, 5, 'second').length, 0);
  assert.equal(sampler.update(operations(1, 1, { listed: 0 })), true);
  assert.deepEqual(
    ['listed', 'second'].map((name) => sampledOf(tracer, 5, name).length),
    [0, 5],
  );
});

test('a tag on any local span samples the trace, with what was recorded before', () => {
  const byTag = new TagEqualsSampler('user', [{ tagValue: 'ann', firehose: true }]);
  const { tracer, spans } = memoryTracer({
    sampler: new PrioritySampler([byTag, new jaeger.ConstSampler(false)]),
  });
  const root = tracer.startSpan('root').setTag('early', 1).setTag('user', 'constructor');
  tracer.startSpan('lost', { childOf: root }).finish();
  tracer.startSpan('child', { childOf: root }).setTag('user', 'ann').finish();
  root.finish();
  assert.deepEqual(reportedEdges(spans), ['> root', 'root > child']);
  assert.deepEqual(
    [getTags(root).early, root.context().flags, getTags(spans[0])['sampler.type']],
    [1, 9, 'TagEqualsSampler'],
  );
});

test('a v2 sampler is asked on creation, tags, rename and finish, but never under a remote parent', () => {
  const asked = [];
  const answer = (question, sample = false) => asked.push(question) && { sample, retryable: !sample };
  const sampler = {
    apiVersion: 'SAMPLER_API_V2',
    onCreateSpan: (span) => answer(`create with ${span._tags.length} tags`),
    onSetTag: (span, key) => answer(`tag ${key}`),
    onSetOperationName: (span, name) => answer(`rename ${name}`),
    onFinishSpan: () => answer('finish', true),
  };
  const { tracer, spans } = memoryTracer({ sampler });
  tracer
    .startSpan('a', { tags: { x: 1 } })
    .setOperationName('b')
    .finish();
  tracer
    .startSpan('c', { childOf: tracer.extract('text_map', { 'uber-trace-id': 'a:b:0:0' }) })
    .setTag('y', 1)
    .finish();
  assert.deepEqual(asked, ['create with 0 tags', 'tag x', 'rename b', 'finish']);
  assert.deepEqual(reportedEdges(spans), ['> b']);
});

test('an OTel sampler decides on OpenTracing spans from their kind and start tags', () => {
  const root = {
    shouldSample: (context, traceId, name, kind, attributes) => ({
      decision: attributes.decision,
      attributes: { kind, digits: traceId.length },
    }),
  };
  const seen = [];
  const spanProcessors = [{ onStart() {}, onEnd: (span) => seen.push(span.name) }];
  const { tracer, spans } = memoryTracer({ sampler: new sdk.ParentBasedSampler({ root }), spanProcessors });
  for (const decision of [0, 1, 2])
    tracer.startSpan(`d${decision}`, { tags: { decision, 'span.kind': 'client' } }).finish();
  assert.deepEqual([seen, reportedEdges(spans)], [['d1', 'd2'], ['> d2']]);
  assert.deepEqual(getTags(spans[0], ['kind', 'digits']), { kind: 2, digits: 32 });
});

test('the remote sampler applies every form of reply', async (t) => {
  frozenClock(t);
  const state = await remote(t);
  const replies = [
    [{ strategyType: 0, probabilisticSampling: { samplingRate: 1 } }, 9],
    [{ probabilisticSampling: {} }, 0],
    [
      {
        strategyType: 'RATE_LIMITING',
        probabilisticSampling: null,
        rateLimitingSampling: { maxTracesPerSecond: 2 },
      },
      2,
    ],
    [
      {
        strategyType: 'PROBABILISTIC',
        probabilisticSampling: { samplingRate: '1' },
        operationSampling: null,
      },
      9,
    ],
    [
      {
        strategyType: 1,
        probabilisticSampling: { samplingRate: 1 },
        rateLimitingSampling: { maxTracesPerSecond: 3 },
      },
      3,
    ],
    [{ probabilisticSampling: { samplingRate: 0 }, operationSampling: operations(0, 0, { op: 1 }) }, 9],
    [{ operationSampling: { perOperationStrategies: null } }, 0],
  ];
  for (const [body, expected] of replies) {
    state.body = body;
    assert.equal(await state.sampler.refresh(), true);
    assert.equal(sampledOf(state.tracer, 9).length, expected, JSON.stringify(body));
  }
  assert.equal(state.urls[0], '/sampling?service=my%20service');
});

test('the last good strategy survives any failure, each of which is counted', async (t) => {
  const state = await remote(t, { maxReplyBytes: 1000 });
  state.body = { operationSampling: operations(1, 0) };
  await state.sampler.refresh();
  const zero = { probabilisticSampling: { samplingRate: 0 } };
  const failures = [
    ...[[500, zero], ['reset'], [200, { ...zero, padding: 'x'.repeat(2000) }]],
    ...['<html>', 'null', '[]', {}, { probabilisticSampling: { samplingRate: 7 } }].map((body) => [
      200,
      body,
    ]),
    [200, { operationSampling: operations(0, 0, { op: 0, bad: -1 }) }],
  ];
  for ([state.status, state.body] of failures) {
    assert.equal(await state.sampler.refresh(), false);
    assert.equal(sampledOf(state.tracer, 5).length, 5);
  }
  assert.deepEqual(
    ['queries', 'updates'].map((name) => state.metrics.get(`sampler_${name},result=err`)),
    [2, 7],
  );
});

test('a configured remote sampler polls by itself, keeping the query of its endpoint', async (t) => {
  const state = await remote(t);
  state.body = { probabilisticSampling: { samplingRate: 1 } };
  const endpoint = `http://127.0.0.1:${state.port}/api/sampling?tenant=a`;
  const sampler = { type: 'remote', param: 0, endpoint, refreshIntervalMs: '10ms' };
  const tracer = jaeger.initTracer({ serviceName: 's', sampler }, { reporter: new jaeger.NoopReporter() });
  t.after(() => tracer.close());
  await until(() => sampledOf(tracer, 1).length);
  assert.equal(state.urls[0], '/api/sampling?tenant=a&service=s');
});

function throttled(t, throttler) {
  const metrics = recordingMetrics();
  const config = { serviceName: 's', sampler: { type: 'const', param: 0 }, throttler };
  const tracer = jaeger.initTracer(config, { reporter: new jaeger.NoopReporter(), metrics });
  t.after(() => tracer.close());
  const byHeader = () =>
    tracer
      .startSpan('op', { childOf: tracer.extract('text_map', { 'jaeger-debug-id': 'x' }) })
      .context()
      .isDebug();
  return {
    metrics,
    byHeader,
    byTag: () => tracer.startSpan('op').setTag('sampling.priority', 1).context().isDebug(),
  };
}

test('debug traces can be throttled by a local rate', (t) => {
  frozenClock(t);
  const { byHeader, byTag, metrics } = throttled(t, { maxTracesPerSecond: 2 });
  assert.deepEqual([byHeader(), byTag(), byHeader(), byTag()], [true, true, false, false]);
  assert.equal(metrics.get('throttled_debug_spans'), 2);
});

test('debug traces can be throttled by credits from an agent', async (t) => {
  const urls = [];
  const replies = ['{"strategyType":0}', '{"balances":[{"operation":"op","balance":2}]}'];
  const { port } = await serve(
    t,
    (request, response) => urls.push(request.url) && response.end(replies.shift() ?? '{"balances":[]}'),
  );
  const { byHeader, byTag, metrics } = throttled(t, { host: '127.0.0.1', port, refreshIntervalMs: 10 });
  assert.equal(byHeader(), false);
  await until(() => metrics.get('throttler_updates,result=ok'));
  assert.deepEqual(
    [byHeader(), byTag(), byHeader(), metrics.get('throttler_updates,result=err')],
    [true, true, false, 1],
  );
  assert.match(urls[0], /^\/credits\?service=s&uuid=[\w-]{36}&operations=op$/);
});
