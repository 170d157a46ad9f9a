const assert = require('node:assert/strict');
const { test } = require('node:test');
const { context } = require('@opentelemetry/api');
const { isTracingSuppressed } = require('@opentelemetry/core');
const { Kafka, KafkaJSNumberOfRetriesExceeded, KafkaJSConnectionError } = require('kafkajs');
const { createErrorFromCode } = require('kafkajs/src/protocol/error');
const { BatchingSender, KafkaTransport, OtlpEncoder, register } = require('jaeger-otel-bridge');
const { resetGlobals } = require('../support/tracers');
const { spansOf, tracerOn } = require('./support');

const [MESSAGE_TOO_LARGE, NOT_LEADER, TOPIC_AUTHORIZATION_FAILED] = [10, 6, 29].map(createErrorFromCode);

/** `answer(value, index)` may throw, or give a promise. */
function setUp(t, answer = () => {}, transportOptions = {}) {
  const [records, spans] = [[], []];
  const send = async (record) => {
    const [{ value }] = record.messages;
    await answer(value, records.push(record) - 1);
    spans.push(...spansOf(value));
  };
  const transport = new KafkaTransport({ producer: { send }, topic: 'spans', ...transportOptions });
  return { ...tracerOn(t, new BatchingSender(new OtlpEncoder(), transport)), records, spans };
}

test("with no setting, every message is under a broker's limit, and only a span above it is cut", async (t) => {
  const { tracer, records, spans, finish } = setUp(t);
  finish(1000, { body: 'x'.repeat(1000) });
  finish(1, { body: 'x'.repeat(900_000) });
  finish(1, { body: '€'.repeat(900_000) });
  await tracer.close();
  assert.ok(records.length < 8);
  for (const { topic, messages } of records)
    assert.ok(topic === 'spans' && messages.length === 1 && messages[0].value.length < 1_000_000);
  assert.deepEqual([spans.length, spans.filter(({ tags }) => tags['jaeger.truncated']).length], [1002, 1]);
});

test('a topic with a lower limit gets smaller messages', async (t) => {
  const { tracer, spans, finish } = setUp(
    t,
    ({ length }) => length > 10_000 && Promise.reject(MESSAGE_TOO_LARGE),
  );
  await (finish(100, { body: 'x'.repeat(1000) }), tracer.close());
  assert.equal(spans.length, 100);
});

test('passing faults and a silent producer are tried again, and a refusal is not', async (t) => {
  const spent = new KafkaJSNumberOfRetriesExceeded(new KafkaJSConnectionError('refused'), {
    retryCount: 5,
    retryTime: 1,
  });
  const unconnected = new Kafka({ brokers: [], logLevel: 0 }).producer({ createPartitioner: () => () => 0 });
  const faults = [
    ...[spent, NOT_LEADER, new Error('plain'), undefined].map((error) => () => Promise.reject(error)),
    (value) => unconnected.send({ topic: 'spans', messages: [{ value }] }),
    () => new Promise(() => {}),
    () => Promise.reject(TOPIC_AUTHORIZATION_FAILED),
  ];
  const sentAfter = async (fault) => {
    const { tracer, reporter, finish } = setUp(t, (value, index) => index === 0 && fault(value), {
      timeoutMs: 200,
    });
    await (finish(1), tracer.close());
    return reporter.stats.sent;
  };
  assert.deepEqual(await Promise.all(faults.map(sentAfter)), [1, 1, 1, 1, 1, 1, 0]);
});

test("the producer's calls are untraced", async (t) => {
  const suppressed = [];
  const { tracer, finish } = setUp(t, () => suppressed.push(isTracingSuppressed(context.active())));
  register(tracer);
  t.after(resetGlobals);
  await tracer.withSpan(tracer.startSpan('request'), () => (finish(1), tracer.flush()));
  assert.deepEqual(suppressed, [true]);
});

test('a missing producer or topic fails at start-up', () => {
  assert.throws(() => new KafkaTransport({ topic: 'spans' }), /^Error: producer must be/);
  assert.throws(() => new KafkaTransport({ producer: { send() {} }, topic: ' ' }), /^Error: topic must be/);
});
