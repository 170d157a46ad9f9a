// Seeded programs run on jaeger-client 3.19 and on us. Of the corrections in MIGRATION.md, these programs
// meet three, which `normalize` takes out: the width of ids, LONG for integers, and the version tag.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const { seeded } = require('../support/random');
const { startCollector } = require('../support/servers');
const { recordingMetrics } = require('../support/tracers');

const KEYS = ['user', 'User_Id', 'http.url', 'error', 'span.kind', 'ключ'];
const VALUES = [
  'ann',
  'server',
  '',
  'a b+c/é%',
  200,
  -1.5,
  true,
  false,
  null,
  undefined,
  { a: [1, 'b'] },
  [1],
  Buffer.from('hi'),
  new Date(0),
];
const TRACE_HEADERS = [
  'abc:def:0:1',
  'abc:def:12:0',
  `${'1f'.repeat(16)}:${'e'.repeat(16)}:0:3`,
  '00ab:00cd:0:9',
  'broken',
];

function makeSampler(jaeger, name, random) {
  const { PrioritySampler, TagEqualsSampler } = jaeger.experimental;
  const PerOperationSampler = require(`${name}/dist/src/samplers/per_operation_sampler`).default;
  const listed = [{ operation: 'b', probabilisticSampling: { samplingRate: 1 } }];
  const perOperation = () =>
    new PerOperationSampler(
      { defaultSamplingProbability: 0, defaultLowerBoundTracesPerSecond: 0, perOperationStrategies: listed },
      10,
    );
  const byTag = () =>
    new TagEqualsSampler('user', [{ tagValue: 'ann', firehose: true }, { tagValue: 'server' }]);
  return random.pick([
    () => new jaeger.ConstSampler(true),
    () => new jaeger.ConstSampler(false),
    () => new jaeger.ProbabilisticSampler(1),
    () => ({
      name: () => 'own',
      isSampled: (operation, tags) => ((tags.own = 1), operation !== 'a'),
      close: (done) => done(),
    }),
    () => new PrioritySampler([byTag(), perOperation()]),
    byTag,
    perOperation,
  ])();
}

async function runProgram(name, seed, endpoint) {
  const jaeger = require(name);
  const random = seeded(seed);
  const { pick, chance, below } = random;
  const HTTPSender = require(`${name}/dist/src/reporters/http_sender`).default;
  const factory = recordingMetrics();
  const metrics = new (require(`${name}/dist/src/metrics/metrics`).default)(factory);
  const reporter = new jaeger.RemoteReporter(new HTTPSender({ endpoint, maxSpanBatchSize: 1000 }), {
    metrics,
    bufferFlushInterval: 1e6,
  });
  const options = {
    metrics,
    tags: { zone: 'a', cores: 2 },
    traceId128bit: chance(0.3),
    shareRpcSpan: chance(0.3),
  };
  const tracer = new jaeger.Tracer('service', reporter, makeSampler(jaeger, name, random), options);
  const useB3 = chance(0.25);
  if (useB3) {
    const codec = new jaeger.ZipkinB3TextMapCodec({ urlEncoding: true });
    tracer.registerInjector('http_headers', codec);
    tracer.registerExtractor('http_headers', codec);
  }

  let time = 1_700_000_000_000;
  tracer.now = () => time;
  const [spans, contexts, seen] = [[], [], []];
  const someTags = () =>
    Object.fromEntries(Array.from({ length: below(4) }, () => [pick(KEYS), pick(VALUES)]));
  const start = () => {
    const valid = [...spans.map((span) => span.context()), ...contexts.filter((context) => context.isValid)];
    const references = Array.from({ length: valid.length && below(3) }, () =>
      jaeger.opentracing[pick(['childOf', 'followsFrom'])](pick(valid)),
    );
    const childOf = chance(0.7) ? pick([...spans, ...contexts, ...contexts]) : undefined;
    const tags = {
      ...someTags(),
      ...(chance(0.1) && { 'sampling.priority': below(2) }),
      ...(chance(0.3) && { 'span.kind': 'server' }),
    };
    spans.push(
      tracer.startSpan(pick(['a', 'b', 'c']), { childOf, references: chance(0.4) ? references : [], tags }),
    );
  };
  const steps = [
    start,
    start,
    (span) => span.setTag(pick(KEYS), pick(VALUES)),
    (span) => span.addTags(someTags()),
    (span) => span.log(someTags(), chance(0.5) ? time - 0.25 : undefined),
    (span) => span.logEvent('event', pick(VALUES)),
    (span) => span.setOperationName(pick(['a', 'b'])),
    (span) => chance(0.4) && span.setTag('sampling.priority', pick([0, 1, '1', null])),
    (span) => span.setBaggageItem(pick(['user', 'User_Id']), pick(['ann', 'a b+c/é%', 'x'.repeat(2100)])),
    (span) =>
      seen.push([
        span.getBaggageItem('user-id'),
        span.context().isSampled(),
        span.context().samplingFinalized,
      ]),
    (span) => span.finish(),
    (span) => {
      const [format, headers] = [pick(['http_headers', 'text_map']), {}];
      tracer.inject(span, format, headers);
      seen.push(headers);
      contexts.push(tracer.extract(format, headers));
    },
    () => {
      const headers = pick([{ 'uber-trace-id': pick(TRACE_HEADERS) }, { 'jaeger-debug-id': 'why' }, {}]);
      contexts.push(
        tracer.extract(useB3 ? 'text_map' : 'http_headers', {
          ...headers,
          ...(chance(0.5) && { 'jaeger-baggage': 'a=1, b=2' }),
        }),
      );
    },
  ];
  start();
  for (let step = 0; step < 40; step++, time += 1.5) pick(steps)(pick(spans));
  for (const span of spans) span.finish();
  await new Promise((resolve) => tracer.close(resolve));
  factory.values.delete('reporter_queue_length');
  return { seen, metrics: Object.fromEntries(factory.values) };
}

/** Names random ids by their first appearance, so that two runs can be compared. */
function normalize(result, spans) {
  const wire = spans.map(({ tagList, process, ...span }) => ({
    ...span,
    tagList: tagList.map(([key, value, type]) => [key, value, Number.isInteger(value) ? 'number' : type]),
    process: { ...process, 'jaeger.version': '', 'client-uuid': '' },
  }));
  const names = new Map();
  const text = JSON.stringify({ ...result, wire }).replace(/(?<=[":])[\da-f]+(?=[":])/g, (hex, at, all) => {
    const id = hex.replace(/^0+(?=.)/, '');
    if (id.length < 9 || all[at - 2] + all[at - 1] === '":')
      return /x-b3-\w+":"$/.test(all.slice(at - 22, at)) ? id : hex;
    if (!names.has(id)) names.set(id, `id ${names.size}, ${id.length > 16 ? 128 : 64} bits`);
    return names.get(id);
  });
  return JSON.parse(text);
}

test('random programs give the same headers, decisions, metrics and Thrift as on jaeger-client', async (t) => {
  const collector = await startCollector(t);
  let compared = 0;
  for (let seed = 0; seed < 400; seed++) {
    const results = [];
    for (const name of ['jaeger-otel-bridge', 'jaeger-client-original']) {
      const result = await runProgram(name, seed, collector.endpoint);
      results.push(normalize(result, collector.spans.splice(0)));
    }
    assert.deepEqual({ seed, ...results[0] }, { seed, ...results[1] });
    compared += results[0].wire.length;
  }
  assert.ok(compared > 1000, `only ${compared} spans were compared`);
});
