// A service's own tests. Each runner brings its `test`, its fake clock and its spies.
const assert = require('assert');

const { CLIENT, AGENT_PORT, JAEGER_ENDPOINT } = process.env;
const DESTINATIONS = {
  udp: { agentHost: '127.0.0.1', agentPort: Number(AGENT_PORT) },
  http: { collectorEndpoint: JAEGER_ENDPOINT },
};
const sampler = { type: 'const', param: 1 };
const close = (tracer) => new Promise((resolve) => tracer.close(resolve));

/** `load` gives the client. With `fresh`, it does so from an emptied module registry. */
module.exports = ({ test, load, useFakeTimers, spyOn }) => {
  const remoteTracer = (road, { initTracer } = load(CLIENT)) =>
    initTracer({ serviceName: 'tested', sampler, reporter: DESTINATIONS[road] }, {});

  function memoryTracer() {
    const { ConstSampler, InMemoryReporter, Tracer } = load(CLIENT);
    const reporter = new InMemoryReporter();
    return [new Tracer('tested', reporter, new ConstSampler(true)), reporter];
  }

  function testWithClock(name, body) {
    test(name, async () => {
      const clock = useFakeTimers();
      try {
        await body(clock);
      } finally {
        clock.restore();
      }
    });
  }

  for (const road of Object.keys(DESTINATIONS)) {
    test(`a span is sent over ${road}`, async () => {
      const tracer = remoteTracer(road);
      tracer.startSpan('real clock').finish();
      await close(tracer);
    });

    testWithClock(`a tracer closes under fake timers, over ${road}`, async (clock) => {
      const tracer = remoteTracer(road);
      const span = tracer.startSpan('fake clock');
      clock.tick(250);
      span.finish();
      await close(tracer);
    });

    test(`a tracer from before the fake timers closes under them, over ${road}`, async () => {
      const tracer = remoteTracer(road);
      const clock = useFakeTimers();
      try {
        const span = tracer.startSpan('fake clock');
        clock.tick(250);
        span.finish();
        await close(tracer);
      } finally {
        clock.restore();
      }
    });
  }

  testWithClock('times follow the fake clock', (clock) => {
    const [tracer] = memoryTracer();
    const start = Date.now();
    const parent = tracer.startSpan('parent');
    clock.tick(100);
    const child = tracer.startSpan('child', { childOf: parent });
    clock.tick(150);
    child.log({ event: 'done' });
    child.finish();
    parent.finish();
    assert.strictEqual(
      [
        parent._startTime - start,
        child._startTime - start,
        child._logs[0].timestamp - start,
        child._duration,
        parent._duration,
      ].join(),
      '0,100,250,150,250',
    );
  });

  testWithClock("advancing the fake clock flushes to a test's own sender", async (clock) => {
    const { ConstSampler, RemoteReporter, Tracer } = load(CLIENT);
    let flushes = 0;
    const sender = {
      setProcess() {},
      append: (span, done) => done?.(0),
      flush: (done) => (flushes++, done?.(1)),
      close() {},
    };
    const tracer = new Tracer(
      'tested',
      new RemoteReporter(sender, { bufferFlushInterval: 1000 }),
      new ConstSampler(true),
    );
    tracer.startSpan('buffered').finish();
    clock.tick(999);
    assert.strictEqual(flushes, 0);
    clock.tick(1);
    assert.strictEqual(flushes, 1);
    await close(tracer);
  });

  testWithClock('a rate limit refills by the fake clock', (clock) => {
    const limit = new (load(CLIENT).RateLimitingSampler)(1);
    const takes = () => limit.isSampled('work', {});
    takes();
    clock.tick(1000);
    assert.strictEqual([takes(), takes()].join(), 'true,false');
  });

  test('spies see the calls', () => {
    const [tracer, reporter] = memoryTracer();
    const spies = [
      spyOn(tracer, 'startSpan'),
      spyOn(reporter, 'report'),
      spyOn(load(CLIENT).Span.prototype, 'setTag'),
    ];
    tracer.startSpan('spied').setTag('a', 1).finish();
    assert.strictEqual(spies.map((spy) => spy.stop()).join(), '1,1,1');
  });

  test("a double takes the place of a reporter's sender", async () => {
    const tracer = remoteTracer('udp');
    const real = tracer._reporter._sender;
    const names = [];
    tracer._reporter._sender = {
      append: (span, done) => (names.push(span.operationName), done?.(0)),
      flush: (done) => done?.(names.length),
      close: () => real.close(),
    };
    tracer.startSpan('doubled').finish();
    await close(tracer);
    assert.strictEqual(names.join(), 'doubled');
  });

  test('a context with made-up ids is injected', () => {
    const [tracer] = memoryTracer();
    const headers = {};
    const context = new (load(CLIENT).SpanContext)(null, null, null, 'some-trace', 'some-span');
    tracer.inject(context, 'http_headers', headers);
    assert.match(headers['uber-trace-id'], /^0*some-trace:0*some-span:0:0$/);
  });

  test("a Buffer is taken for one, though a sandbox's Uint8Array is not Node's", () => {
    const id = Buffer.from('1234567890abcdef', 'hex');
    const { SpanContext } = load(CLIENT);
    assert.strictEqual(SpanContext.withBinaryIds(id, id, null, 1).toTraceId(), '1234567890abcdef');
    const [tag] = load(`${CLIENT}/dist/src/thrift`).default.getThriftTags([{ key: 'bytes', value: id }]);
    assert.strictEqual(tag.vType, 'BINARY');
  });

  test("a disabled tracer's contexts are opentracing's", () => {
    const { initTracer, opentracing } = load(CLIENT);
    const spy = spyOn(opentracing.SpanContext.prototype, 'toTraceId');
    initTracer({ serviceName: 'tested', disable: true }, {}).startSpan('off').context().toTraceId();
    assert.strictEqual(spy.stop(), 1);
  });

  if (CLIENT === 'jaeger-client') {
    testWithClock(
      'a registered tracer takes spans of both APIs, also when the client is loaded afresh',
      async (clock) => {
        for (const fresh of [false, true]) {
          const { ConstSampler, InMemoryReporter, register, traced, Tracer } = load(CLIENT, { fresh });
          const reporter = new InMemoryReporter();
          const tracer = register(
            new Tracer('tested', reporter, new ConstSampler(true), { migrationReport: true }),
          );
          await traced(async () => {
            await null;
            const span = load('@opentelemetry/api').trace.getTracer('scope').startSpan('otel');
            clock.tick(250);
            span.end();
          })();
          const [child, parent] = reporter.spans;
          assert.strictEqual(child.context().parentIdStr, parent.context().spanIdStr);
          assert.strictEqual([child._duration, parent._duration].join(), '250,250');
          assert.match(JSON.stringify(tracer.migrationReport()), /"otel"/);
          await close(tracer);
        }
      },
    );
  }

  test('the client is loaded afresh many times', async () => {
    const listeners = () => process.listenerCount('beforeExit') + process.listenerCount('exit');
    const before = listeners();
    const classes = new Set();
    for (let round = 0; round < 12; round++) {
      const client = load(CLIENT, { fresh: true });
      classes.add(client.Tracer);
      const tracer = remoteTracer('http', client);
      tracer.startSpan('fresh').finish();
      await close(tracer);
    }
    assert.strictEqual(classes.size, 12);
    assert.ok(listeners() <= before + 1, `${listeners() - before} listeners were left`);
  });
};
