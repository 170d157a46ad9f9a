const assert = require('node:assert/strict');
const { test } = require('node:test');
const otel = require('@opentelemetry/api');
const fc = require('fast-check');
const jaeger = require('jaeger-otel-bridge');
const { serve, startAgent, startCollector } = require('../support/servers');
const { injected, memoryTracer, recordingLogger, remoteTracer, resetGlobals } = require('../support/tracers');

const boom = () => assert.fail('a hostile value was used');
const revoked = Proxy.revocable({}, {});
revoked.revoke();
const circular = { big: 1n };
circular.self = circular;
const HOSTILE = [
  revoked.proxy,
  new Proxy({}, new Proxy({}, { get: () => boom })),
  new Proxy([1], { get: boom }),
  {
    get a() {
      return boom();
    },
    b: 1,
  },
  {
    get childOf() {
      return boom();
    },
    get 'sampling.priority'() {
      return boom();
    },
  },
  { toString: boom, toJSON: boom, valueOf: boom },
  { context: boom, spanContext: boom, forEach: boom, set: boom, type: boom, referencedContext: boom },
  { traceFlags: 1, traceId: 5 },
  Object.create(Error.prototype, { message: { get: boom }, stack: { get: boom } }),
  { event: 'error', 'error.object': Object.assign(new Error('x'), { name: Symbol('n') }) },
  Object.freeze({}),
  Object.create(null),
  circular,
  Symbol('s'),
  boom,
  NaN,
  -Infinity,
  2n ** 70n,
  new Date(NaN),
  '\ud800',
  'a\udc00',
  '__proto__',
  'sampling.priority',
  'span.kind',
  'error',
  Buffer.from([255]),
  new Float64Array(2),
];
// By index, since fast-check would look into the values themselves.
const anyValue = fc.oneof(
  fc.nat(HOSTILE.length - 1).map((index) => () => HOSTILE[index]),
  fc
    .anything({
      maxDepth: 2,
      withBigInt: true,
      withMap: true,
      withSet: true,
      withDate: true,
      withTypedArray: true,
    })
    .map((value) => () => value),
);
const PROPAGATORS = ['jaeger', 'b3', 'b3multi', 'tracecontext', 'baggage'];

function useEveryCall(tracer, a, b) {
  const spans = [
    tracer.startSpan(a, b),
    tracer.startSpan('s', { childOf: a, tags: b, startTime: a }),
    tracer.startSpan('s', { references: a }),
    tracer.startSpan('s', { references: [a, new jaeger.opentracing.Reference('child_of', {})] }),
    tracer.startSpan('s', {
      childOf: tracer.extract('http_headers', { 'uberctx-k': a, 'jaeger-debug-id': b, b3: a }),
    }),
  ];
  const [span] = spans;
  span
    .setTag(a, b)
    .addTags(a)
    .addTags({ a })
    .log(a, b)
    .log({ event: a, 'error.object': b })
    .setOperationName(b)
    .logEvent(a, b);
  span.setBaggageItem(a, b).getBaggageItem(b);
  span
    .setAttribute(a, b)
    .setAttributes(a)
    .addEvent(a, b, a)
    .addLink(a)
    .addLinks(b)
    .setStatus(a)
    .updateName(a)
    .recordException(a, b);
  for (const format of ['http_headers', 'text_map', 'binary']) {
    tracer.inject(a, format, {});
    tracer.inject(span, format, b);
    tracer.extract(format, a);
  }
  new Headers(injected(tracer, span));
  tracer.withSpan(a, () =>
    tracer.withSpan(span, () =>
      otel.propagation.inject(otel.propagation.extract(otel.context.active(), b), {}),
    ),
  );
  spans.forEach((each, index) => (index % 2 ? each.end(b) : each.finish(b)));
  return spans.filter((each) => each.context().isSampled()).length;
}

for (const transport of ['compact', 'binary', 'http']) {
  test(`no value makes a tracing call throw, and every span decodes (${transport})`, async (t) => {
    const destination = transport === 'http' ? await startCollector(t) : await startAgent(t);
    const read = [];
    const reader = {
      onStart() {},
      onEnd: (span) => read.push(JSON.stringify([span.attributes, span.events, span.links])),
      async forceFlush() {},
      async shutdown() {},
    };
    const options = {
      propagators: PROPAGATORS,
      spanProcessors: [reader],
      rpcMetrics: true,
      migrationReport: true,
    };
    const { tracer, metrics } = remoteTracer(
      t,
      destination,
      transport === 'http' ? {} : { agentProtocol: transport },
      options,
    );
    jaeger.register(tracer);
    t.after(resetGlobals);
    let sampled = 0;
    const check = async (a, b) => {
      sampled += useEveryCall(tracer, a(), b());
      await new Promise(setImmediate);
    };
    for (const value of HOSTILE)
      await check(
        () => value,
        () => value,
      );
    await fc.assert(fc.asyncProperty(anyValue, anyValue, check), { seed: transport.length, numRuns: 300 });
    await tracer.flush();
    assert.deepEqual(metrics.outcomes(), { sent: sampled, failed: 0, dropped: 0 });
    assert.equal((await destination.waitFor(sampled)).length, sampled);
    assert.ok(read.length >= sampled);
  });
}

test('any header text or binary carrier is read without a throw, and what follows is valid', () => {
  const { tracer } = memoryTracer({ propagators: PROPAGATORS });
  const names = [
    'uber-trace-id',
    'b3',
    'x-b3-traceid',
    'x-b3-spanid',
    'x-b3-parentspanid',
    'x-b3-sampled',
    'traceparent',
    'tracestate',
    'baggage',
    'jaeger-baggage',
    'jaeger-debug-id',
  ];
  const pieces = fc.constantFrom(
    '0',
    '1',
    'd',
    'abc',
    '4bf92f3577b34da6',
    ':',
    '-',
    ',',
    '=',
    '%',
    '%3A',
    ' ',
    '\n',
    '\ud800',
  );
  const text = fc.oneof(fc.string({ unit: pieces }), fc.string({ unit: 'binary' }));
  const headers = fc.dictionary(
    fc.oneof(
      fc.constantFrom(...names),
      text.map((key) => `uberctx-${key}`),
    ),
    text,
  );
  const bytes = fc.tuple(
    fc.uint8Array({ minLength: 30, maxLength: 33 }),
    fc.array(fc.constantFrom(0, 0, 0, 1, 255), { size: 'medium' }),
  );
  const check = (context) => {
    const out = injected(tracer, tracer.startSpan('s', { childOf: context }));
    assert.match(
      new Headers(out).get('uber-trace-id'),
      /^[\da-f]{1,32}:[\da-f]{16}:[\da-f]{1,16}:[\da-f]{1,2}$/,
    );
  };
  const property = fc.property(headers, bytes, (carrier, [head, rest]) => {
    for (const format of ['http_headers', 'text_map']) check(tracer.extract(format, carrier));
    check(tracer.extract('binary', Buffer.from([...head, ...rest])));
  });
  fc.assert(property, { seed: 7, numRuns: 1500 });
});

test('any sampling reply leaves a sampler that works', async (t) => {
  let body;
  const { port } = await serve(t, (request, response) => response.end(body));
  const sampler = new jaeger.RemoteSampler('s', { host: '127.0.0.1', port, refreshInterval: 0 });
  const { tracer, logger } = memoryTracer({ sampler });
  const key = fc.constantFrom(
    'operationSampling',
    'probabilisticSampling',
    'rateLimitingSampling',
    'samplingRate',
    'maxTracesPerSecond',
    'perOperationStrategies',
    'operation',
    'toString',
  );
  const replies = fc.oneof(
    fc.uint8Array(),
    fc.object({ key, maxDepth: 3 }).map((reply) => JSON.stringify(reply)),
  );
  const property = fc.asyncProperty(replies, async (reply) => {
    body = reply;
    await sampler.refresh();
    tracer.startSpan('s').finish();
    assert.deepEqual(logger.errors, []);
  });
  await fc.assert(property, { seed: 3, numRuns: 200 });
});

test('any text in a variable gives a tracer, or an error that names the variable', async (t) => {
  const agent = await startAgent(t);
  const names = [
    'JAEGER_TAGS',
    'JAEGER_SAMPLER_PARAM',
    'JAEGER_REPORTER_FLUSH_INTERVAL',
    'JAEGER_REPORTER_MAX_QUEUE_SIZE',
    'OTEL_RESOURCE_ATTRIBUTES',
    'OTEL_PROPAGATORS',
  ];
  const text = fc.string({
    unit: fc.constantFrom(
      '1',
      '.',
      'ms',
      'h',
      '-',
      'a',
      '=',
      ',',
      '${',
      '}',
      ':',
      '%',
      ' ',
      'b3',
      '__proto__',
    ),
  });
  const property = fc.asyncProperty(fc.constantFrom(...names), text, async (name, value) => {
    process.env[name] = value;
    try {
      const sampler = { type: 'probabilistic', param: name.endsWith('PARAM') ? undefined : 1 };
      await jaeger
        .initTracerFromEnv(
          { serviceName: 's', sampler, reporter: agent.reporter },
          { logger: recordingLogger() },
        )
        .close();
    } catch (error) {
      assert.match(error.message, new RegExp(`^(${name}|config.sampler.param) must be`));
    } finally {
      delete process.env[name];
    }
  });
  await fc.assert(property, { seed: 5, numRuns: 400 });
});
