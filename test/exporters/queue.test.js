// The queue's rules, against transports whose answers the tests choose.
const assert = require('node:assert/strict');
const { describe, test } = require('node:test');
const { setTimeout: sleep } = require('node:timers/promises');
const { BatchingSender, OtlpEncoder, ThriftEncoder } = require('jaeger-otel-bridge');
const { until } = require('../support/servers');
const { decodeBody } = require('../support/thrift');
const { memoryTransport, tracerOn } = require('./support');

const DOWN = { message: 'down', retryable: true };
const TOO_LARGE = { message: 'too large', tooLarge: true };

function setUp(t, answer, options, encoder = new ThriftEncoder({ destination: 'collector' })) {
  const transport = memoryTransport(answer);
  const sender = new BatchingSender(encoder, transport, options);
  return {
    ...tracerOn(t, sender, {}, { bufferFlushInterval: '1h' }),
    transport,
    payloads: transport.payloads,
    sender,
  };
}

describe('the queue', { concurrency: true }, () => {
  test('gives its room back, so that many times its cap passes through', async (t) => {
    const { tracer, reporter, finish } = setUp(t, undefined, { maxQueueBytes: 10_000 });
    for (let round = 0; round < 100; round++) await (finish(10), tracer.flush());
    assert.deepEqual(reporter.stats, { sent: 1000, failed: 0, dropped: 0, queued: 0 });
  });

  test('counts the open batch and the span at hand against the cap', async (t) => {
    const { reporter, finish } = setUp(t, undefined, { maxQueueBytes: 10_000 });
    for (const size of [4000, 7000, 3000]) finish(1, { body: 'x'.repeat(size) });
    assert.deepEqual(reporter.stats, { sent: 0, failed: 0, dropped: 1, queued: 2 });
  });

  test('spends no work on a span while it is full', async (t) => {
    const { finish } = setUp(t, undefined, { maxQueueSize: 2 });
    const toJSON = t.mock.fn();
    finish(5, { order: { toJSON } });
    assert.equal(toJSON.mock.callCount(), 2);
  });

  test("makes batches of 512 KiB within a transport's own limit, and of 65,000 bytes without one", async (t) => {
    const largestWith = async (maxPayloadBytes) => {
      const transport = { ...memoryTransport(), maxPayloadBytes };
      const { tracer, finish } = tracerOn(t, new BatchingSender(new ThriftEncoder(), transport));
      await (finish(150, { body: 'x'.repeat(4000) }), tracer.close());
      return Math.ceil(transport.payloads[0].length / 10_000);
    };
    const [large, small, none] = await Promise.all([1 << 22, 100_000, undefined].map(largestWith));
    assert.deepEqual([large >= 52 && large <= 53, small, none], [true, 10, 7]);
  });

  test('lets close wait out a short outage, however long ago the last success was', async (t) => {
    const { tracer, reporter, finish } = setUp(t, (payload, index) => (index === 1 ? DOWN : undefined));
    await (finish(1), tracer.flush());
    await sleep(1600);
    await (finish(1), tracer.close());
    assert.equal(reporter.stats.sent, 2);
  });

  test('does no I/O inside finish, and sends a full batch without a flush', async (t) => {
    const { reporter, payloads, finish } = setUp(t, undefined, { maxSpanBatchSize: 2 });
    finish(5);
    assert.equal(payloads.length, 0);
    await until(() => reporter.stats.sent === 4);
    assert.deepEqual([payloads.length, reporter.stats.queued], [2, 1]);
  });

  test('tries a batch for retryForMs, further and further apart, and then gives it up', async (t) => {
    const times = [];
    const { reporter, logger, finish } = setUp(t, () => (times.push(performance.now()), DOWN), {
      retryForMs: 500,
    });
    finish(1);
    reporter.flush();
    await until(() => reporter.stats.failed === 1);
    const since = times.map((time) => time - times[0]);
    assert.ok(since.at(-1) >= 490 && since.at(-2) < 510, String(since));
    assert.ok(
      times.slice(1).every((time, index) => time - times[index] >= 45 * 2 ** index),
      String(since),
    );
    assert.match(logger.errors[0], /^Could not send spans yet, and will try again: down$/);
  });

  test('lets a batch that waits for its retry keep its slot', async (t) => {
    let answer = DOWN;
    const { tracer, reporter, payloads, finish } = setUp(t, () => answer, {
      maxSpanBatchSize: 1,
      maxConcurrentRequests: 2,
    });
    finish(20);
    await until(() => payloads.length >= 6);
    assert.equal(new Set(payloads.map((payload) => decodeBody(payload)[0].spanId)).size, 2);
    answer = undefined;
    await tracer.flush();
    assert.equal(reporter.stats.sent, 20);
  });

  test('lets a flush wait for what came before it, and for nothing later', async (t) => {
    const gates = [];
    const { tracer, reporter, finish } = setUp(t, () => new Promise((open) => gates.push(open)), {
      maxSpanBatchSize: 1,
    });
    finish(2);
    const flushed = tracer.flush().then(() => reporter.stats);
    finish(1);
    await until(() => gates.length === 3);
    gates[1]();
    await sleep(20);
    gates[0]();
    assert.deepEqual(await flushed, { sent: 2, failed: 0, dropped: 0, queued: 1 });
    gates[2]();
  });

  test('stops a flush at its deadline and keeps the spans; close then fails them, once', async (t) => {
    const gates = [];
    const made = setUp(t, () => new Promise((open) => gates.push(open)), { flushTimeoutMs: 30 });
    const { tracer, reporter, sender, transport, finish } = made;
    t.mock.method(transport, 'close');
    finish(2);
    const answer = await new Promise((resolve) => sender.flush((...parts) => resolve(parts)));
    assert.deepEqual([answer, reporter.stats.queued], [[2, 'not delivered within 30 ms'], 2]);
    await tracer.close();
    gates.forEach((open) => open());
    await sleep(1);
    assert.deepEqual(
      [reporter.stats, transport.close.mock.callCount()],
      [{ sent: 0, failed: 2, dropped: 0, queued: 0 }, 1],
    );
  });

  test('does not make close wait for a destination that only fails, or has asked for a long pause', async (t) => {
    const reasonOf = async (failure, flushFirst) => {
      const { tracer, reporter, payloads, logger, finish } = setUp(t, () => failure);
      finish(1);
      if (flushFirst) await tracer.flush();
      await tracer.close();
      assert.equal(reporter.stats.failed, 1);
      return [/reporter: (.*) \(/.exec(logger.errors.at(-1))[1], payloads.length > 1];
    };
    const paused = { ...DOWN, retryAfterMs: 60_000 };
    assert.deepEqual(await Promise.all([reasonOf(DOWN), reasonOf(paused), reasonOf(paused, true)]), [
      ['down', true],
      ['down', false],
      ['the collector has asked for a pause', false],
    ]);
  });

  test('takes only the first answer of a transport', async (t) => {
    const { tracer, reporter, transport, finish } = setUp(t);
    let earlier;
    transport.send = (payload, done) => {
      if (earlier === undefined) return (earlier = done)(DOWN);
      earlier({ message: 'stale' });
      done();
      done({ message: 'again' });
    };
    await (finish(1), tracer.flush());
    assert.deepEqual(reporter.stats, { sent: 1, failed: 0, dropped: 0, queued: 0 });
  });
});

for (const [name, makeEncoder] of Object.entries({
  Thrift: () => new ThriftEncoder(),
  OTLP: () => new OtlpEncoder(),
})) {
  describe(`${name}: sizes`, () => {
    test('no payload passes maxBatchBytes, and each is nearly full', async (t) => {
      const { tracer, payloads, finish } = setUp(t, undefined, { maxBatchBytes: 3000 }, makeEncoder());
      for (let size = 0; size < 200; size++) finish(1, { body: 'x'.repeat(size) });
      await tracer.flush();
      assert.ok(
        payloads.slice(0, -1).every(({ length }) => length > 2500 && length <= 3000) && payloads.length > 5,
      );
    });

    test('a destination that refuses every size is soon given up on, and served again once it mends', async (t) => {
      for (const tags of [{}, { body: 'x'.repeat(3000) }]) {
        let limit = 0;
        const { tracer, reporter, payloads, finish } = setUp(
          t,
          ({ length }) => (length > limit ? TOO_LARGE : undefined),
          { maxBatchBytes: 512 * 1024 },
          makeEncoder(),
        );
        await (finish(500, tags), tracer.flush());
        const requests = payloads.length;
        assert.ok(requests < 50, `${requests} requests`);
        await (finish(50), tracer.flush());
        assert.deepEqual([payloads.length, reporter.stats.failed], [requests + 1, 550]);
        limit = 5000;
        for (const count of [1, 200]) await (finish(count), tracer.flush());
        assert.equal(reporter.stats.sent, 201);
      }
    });
  });
}

test('a large span that an own encoder cannot cut fails alone', async (t) => {
  const inner = new ThriftEncoder();
  const encoder = {
    writeSpan: (span, out) => inner.writeSpan(span, out),
    frame: (header) => inner.frame(header),
  };
  const { tracer, reporter, finish } = setUp(
    t,
    ({ length }) => (length > 5000 ? TOO_LARGE : undefined),
    {},
    encoder,
  );
  await (finish(1, { body: 'x'.repeat(20_000) }), tracer.flush());
  await (finish(200), tracer.flush());
  assert.deepEqual(reporter.stats, { sent: 200, failed: 1, dropped: 0, queued: 0 });
});
