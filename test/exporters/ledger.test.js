// Every finished span is counted once, on every path.
const assert = require('node:assert/strict');
const { describe, test } = require('node:test');
const promClient = require('prom-client');
const jaeger = require('jaeger-otel-bridge');
const { until } = require('../support/servers');
const { decodeBody } = require('../support/thrift');
const { recordingLogger, recordingMetrics } = require('../support/tracers');
const { memoryTransport, spansOf, tracerOn } = require('./support');

const {
  BatchingSender,
  CompositeReporter,
  ConstSampler,
  OtlpEncoder,
  RemoteReporter,
  ThriftEncoder,
  Tracer,
} = jaeger;
const thriftEncoder = () => new ThriftEncoder({ destination: 'collector' });
const books = (stats) => ({ sent: 0, failed: 0, dropped: 0, queued: 0, ...stats });
const never = () => new Promise(() => {});

for (const [name, makeEncoder, decode] of [
  ['Thrift', thriftEncoder, decodeBody],
  ['OTLP', () => new OtlpEncoder(), spansOf],
]) {
  describe(`${name}: user code that runs while a span is encoded`, () => {
    function setUp(t, options, encoder = makeEncoder()) {
      const transport = memoryTransport();
      const made = tracerOn(t, new BatchingSender(encoder, transport, options));
      return { ...made, arrived: () => transport.payloads.flatMap(decode) };
    }

    test('may finish spans, and the queue does not silt up', async (t) => {
      const { tracer, reporter, finish, arrived } = setUp(t, { maxQueueBytes: 20_000, maxBatchBytes: 1500 });
      for (let round = 0; round < 60; round++) {
        finish(5, { order: { toJSON: () => (finish(2, { inner: true }), 'printed') } });
        await tracer.flush();
      }
      assert.deepEqual(reporter.stats, books({ sent: 900 }));
      assert.deepEqual([arrived().length, arrived().filter(({ tags }) => tags.inner).length], [900, 600]);
    });

    test('may flush or close', async (t) => {
      const { tracer, reporter, finish, arrived } = setUp(t);
      finish(1);
      finish(1, {
        order: {
          get id() {
            return void tracer.flush();
          },
        },
      });
      finish(1, { order: { toJSON: () => void tracer.close() } });
      await tracer.close();
      assert.deepEqual([reporter.stats, arrived().length], [books({ sent: 2, dropped: 1 }), 2]);
    });

    test("may be an own encoder's, and finish a span in mid-write", async (t) => {
      const inner = makeEncoder();
      const writeSpan = (span, out) => {
        inner.writeSpan(span, out);
        if (span.operationName === 'outer') made.finish(1);
      };
      const made = setUp(t, {}, { writeSpan, frame: (header) => inner.frame(header) });
      made.tracer.startSpan('outer').finish();
      await made.tracer.close();
      assert.deepEqual(
        made.arrived().map((span) => span.name),
        ['s', 'outer'],
      );
    });
  });
}

test('the books balance at every call of a counter', async (t) => {
  const answers = [undefined, { message: 'no' }, { message: 'some', rejectedSpans: 1 }];
  const transport = memoryTransport((payload, index) => answers[index % 3]);
  const sums = [];
  let finished = 0;
  const check = () => sums.push(Object.values(made.reporter.stats).reduce((a, b) => a + b) - finished);
  const metrics = { createCounter: () => ({ increment: check }), createGauge: () => ({ update: check }) };
  const made = tracerOn(
    t,
    new BatchingSender(thriftEncoder(), transport, { maxSpanBatchSize: 3, maxQueueSize: 9 }),
    {},
    { metrics },
  );
  for (; ++finished < 12;) made.finish(1);
  made.finish(1);
  await made.tracer.close();
  assert.deepEqual(
    [made.reporter.stats, new Set(sums)],
    [books({ sent: 5, failed: 4, dropped: 3 }), new Set([0])],
  );
});

test('a span that finishes after close is counted once by each remote reporter, and reaches no other', async () => {
  const metrics = recordingMetrics();
  const own = { setProcess() {}, append: assert.fail, flush: (done) => done(0), close() {} };
  const remotes = [new BatchingSender(thriftEncoder(), memoryTransport()), own].map(
    (sender) => new RemoteReporter(sender, { metrics }),
  );
  const memory = new jaeger.InMemoryReporter();
  const reporter = new CompositeReporter([memory, new CompositeReporter(remotes)]);
  const tracer = new Tracer('test', reporter, new ConstSampler(true), { metrics });
  const closing = tracer.close();
  tracer.startSpan('while closing').finish();
  await closing;
  tracer.startSpan('after').finish();
  assert.deepEqual(
    remotes.map((remote) => remote.stats),
    [books({ dropped: 2 }), books({ dropped: 2 })],
  );
  assert.deepEqual([metrics.outcomes().dropped, memory.spans.length], [4, 0]);
});

test('spans that an encoder or a transport throws on are counted, and the others go', async (t) => {
  const inner = thriftEncoder();
  const writeSpan = (span, out) => (inner.writeSpan(span, out), assert.notEqual(span.operationName, 'bad'));
  const transport = memoryTransport((payload, index) => assert.notEqual(index, 1));
  const { tracer, reporter } = tracerOn(
    t,
    new BatchingSender({ writeSpan, frame: (header) => inner.frame(header) }, transport),
  );
  for (const name of ['good', 'lost']) {
    for (const each of ['bad', name]) tracer.startSpan(each).finish();
    await tracer.flush();
  }
  assert.deepEqual(reporter.stats, books({ sent: 1, failed: 1, dropped: 2 }));
  assert.deepEqual(
    decodeBody(transport.payloads[0]).map((span) => span.name),
    ['good'],
  );
});

test('a span that cannot fit even bare is dropped, in the words of jaeger-client', async (t) => {
  const { reporter, logger, finish } = tracerOn(
    t,
    new BatchingSender(thriftEncoder(), memoryTransport(), { maxBatchBytes: 100 }),
  );
  finish(1);
  assert.deepEqual(reporter.stats, books({ dropped: 1 }));
  assert.match(
    logger.errors[0],
    /^Failed to append spans in reporter: span size .*is larger than maxSpanSize \d+/,
  );
});

describe('an own sender', () => {
  /** Keeps spans until it is flushed. */
  function ownSender(overrides) {
    let held = 0;
    const take = () => [held, (held = 0)][0];
    return {
      setProcess() {},
      append: (span, done) => (held++, done(0)),
      flush: (done) => done(take()),
      close() {},
      take,
      ...overrides,
    };
  }

  test('is counted from its answers', async (t) => {
    const sender = ownSender();
    const { tracer, reporter, metrics, logger, finish } = tracerOn(t, sender);
    finish(3);
    assert.deepEqual([reporter.stats, metrics.get('reporter_queue_length')], [books({ queued: 3 }), 3]);
    await tracer.flush();
    finish(2);
    sender.flush = (done) => done(sender.take(), 'refused');
    await tracer.flush();
    for (sender.append of [
      (span, done) => done(1, 'too large'),
      () => assert.fail('threw'),
      async () => assert.fail('rejected'),
    ])
      finish(1);
    await tracer.flush();
    assert.deepEqual(reporter.stats, books({ sent: 3, failed: 2, dropped: 3 }));
    assert.deepEqual(metrics.outcomes(), { sent: 3, failed: 2, dropped: 3 });
    assert.deepEqual(logger.errors.slice(0, 2), [
      'Failed to flush spans in reporter: refused',
      'Failed to append spans in reporter: too large',
    ]);
  });

  test('is held to maxQueueSize, and cannot be said to have sent more than it got', async (t) => {
    const { tracer, reporter, finish } = tracerOn(
      t,
      ownSender({ flush: (done) => done(100) }),
      {},
      { maxQueueSize: 2 },
    );
    finish(3);
    await tracer.flush();
    assert.deepEqual(reporter.stats, books({ sent: 2, dropped: 1 }));
  });

  test('that does not answer by the deadline is closed once, and its late answer is not counted', async (t) => {
    let answer;
    const sender = ownSender({ flush: (done) => void (answer = done), close: t.mock.fn() });
    const { reporter, metrics, finish } = tracerOn(t, sender, {}, { flushTimeoutMs: 20 });
    finish(2);
    const keepAlive = setInterval(() => {}, 1000);
    await Promise.all([1, 2].map(() => new Promise((resolve) => reporter.close(resolve))));
    clearInterval(keepAlive);
    answer(2);
    assert.deepEqual(
      [reporter.stats, metrics.outcomes().sent, sender.close.mock.callCount()],
      [books({ failed: 2 }), 0, 1],
    );
  });

  test('can be put in as _sender, and the first one put back', async (t) => {
    const transport = memoryTransport();
    const { tracer, reporter, metrics, logger, finish } = tracerOn(
      t,
      new BatchingSender(thriftEncoder(), transport),
    );
    const first = reporter._sender;
    finish(1);
    const double = (reporter._sender = { append: t.mock.fn(), flush: (done) => done(5, 'mock error') });
    tracer.startSpan('doubled').finish();
    await tracer.flush();
    assert.equal(reporter._sender, double);
    assert.equal(double.append.mock.calls[0].arguments[0].operationName, 'doubled');
    assert.deepEqual(
      [logger.errors, metrics.outcomes().failed],
      [['Failed to flush spans in reporter: mock error'], 5],
    );
    reporter._sender = first;
    finish(1);
    assert.deepEqual(reporter.stats, books({ failed: 1, queued: 2 }));
    await until(() => reporter.stats.sent === 1);
    reporter._sender = new BatchingSender(thriftEncoder(), transport);
    finish(1);
    await tracer.close();
    assert.deepEqual(reporter.stats, books({ sent: 3, failed: 1 }));
  });
});

test("the reporter and a sender log in jaeger-client's words", async (t) => {
  const logger = recordingLogger();
  const message = 'error sending spans over HTTP: server responded with HTTP 400';
  const sender = new BatchingSender(
    thriftEncoder(),
    memoryTransport(() => ({ message })),
    { logger },
  );
  const unused = new RemoteReporter(sender, { logger });
  await new Promise((resolve) => unused.flush(resolve));
  const { tracer, finish } = tracerOn(t, sender);
  await (finish(1), tracer.close());
  assert.deepEqual(logger.errors, ['Failed to flush since process is not set.', message]);
  unused.close();
  assert.equal(logger.errors[2], logger.errors[0]);
});

describe('two destinations', () => {
  function setUp(t, metrics, encoders) {
    const transports = [memoryTransport(never), memoryTransport()];
    const [down, up] = encoders.map(
      (encoder, index) =>
        new RemoteReporter(new BatchingSender(encoder, transports[index]), { metrics, flushTimeoutMs: 20 }),
    );
    const tracer = new Tracer('test', new CompositeReporter([down, up]), new ConstSampler(true), { metrics });
    t.after(() => tracer.close());
    for (let i = 0; i < 3; i++) tracer.startSpan('s').finish();
    return tracer
      .flush()
      .then(() => assert.deepEqual([down.stats, up.stats], [books({ queued: 3 }), books({ sent: 3 })]));
  }

  test('OTLP counts in series of its own, which Prometheus takes', async (t) => {
    t.after(() => promClient.register.clear());
    await setUp(t, new jaeger.PrometheusMetricsFactory(promClient), [new OtlpEncoder(), thriftEncoder()]);
    const lines = (await promClient.register.metrics())
      .split('\n')
      .filter((line) => /^jaeger:.*reporter.* [1-9]/.test(line));
    assert.deepEqual(lines.sort(), [
      'jaeger:otlp_reporter_queue_length 3',
      'jaeger:reporter_spans{result="ok"} 3',
    ]);
  });

  test('every outcome of OTLP has its series, unless the two have metrics of their own', async () => {
    for (const shared of [true, false]) {
      const metrics = recordingMetrics();
      const answers = [{ message: 'warning', rejectedSpans: 0 }, { message: 'no' }];
      const otlp = new BatchingSender(
        new OtlpEncoder(),
        memoryTransport((payload, index) => answers[index]),
      );
      const thrift = new BatchingSender(thriftEncoder(), memoryTransport());
      const both = [
        new RemoteReporter(otlp, { metrics }),
        new RemoteReporter(thrift, { metrics: shared ? metrics : recordingMetrics() }),
      ];
      const tracer = new Tracer('test', new CompositeReporter(both), new ConstSampler(true));
      for (const next of ['flush', 'close', 'close']) await (tracer.startSpan('s').finish(), tracer[next]());
      const countOf = (result) => metrics.get(`${shared ? 'otlp_' : ''}reporter_spans,result=${result}`);
      assert.deepEqual(['ok', 'err', 'dropped'].map(countOf), [1, 1, 1]);
    }
  });

  test('two of a kind share the usual series, and the gauge shows their sum', async (t) => {
    const metrics = recordingMetrics();
    await setUp(t, metrics, [new OtlpEncoder(), new OtlpEncoder()]);
    assert.deepEqual([metrics.outcomes().sent, metrics.get('reporter_queue_length')], [3, 3]);
  });
});
