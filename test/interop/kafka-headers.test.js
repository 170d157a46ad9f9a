// A header that OpenTracing code put into a message stands under the stock KafkaJS instrumentation.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const { registerInstrumentations } = require('@opentelemetry/instrumentation');
const { KafkaJsInstrumentation } = require('@opentelemetry/instrumentation-kafkajs');
const { ConstSampler, InMemoryReporter, register, TestUtils, Tracer } = require('jaeger-otel-bridge');
const { until } = require('../support/servers');
const { injected } = require('../support/tracers');
const { startKafka } = require('./support/kafka');

// It samples nothing by itself, so a producer span that started a trace of its own would be missed.
const reporter = new InMemoryReporter();
const tracer = register(new Tracer('test', reporter, new ConstSampler(false)));
registerInstrumentations({ instrumentations: [new KafkaJsInstrumentation()] });

const TOPIC = 'orders';
const FLAGS = [1, 3, 0];
const spansOfKind = (kind) => reporter.spans.filter((span) => TestUtils.getTags(span)['span.kind'] === kind);

/** What unedited OpenTracing code does before it sends a message. */
function prepare(number) {
  const flags = FLAGS[number % FLAGS.length];
  const childOf = tracer.extract('text_map', { 'uber-trace-id': `a${number}:1:0:${flags}` });
  const span = tracer.startSpan('publish', { childOf }).setBaggageItem('order', `nr ${number}`);
  return {
    span,
    flags,
    number,
    message: { value: String(number), headers: injected(tracer, span, 'text_map') },
  };
}

test('an injected header stands', async (t) => {
  const kafka = await startKafka(t, TOPIC);
  const [producer, consumer] = [
    await kafka.connect('producer'),
    await kafka.connect('consumer', { groupId: 'test', maxWaitTimeInMs: 100 }),
  ];
  const arrived = new Map();
  await consumer.subscribe({ topic: TOPIC, fromBeginning: true });
  await consumer.run({
    async eachMessage({ message: { value, headers } }) {
      arrived.set(
        Number(value),
        Object.fromEntries(Object.entries(headers).map(([name, bytes]) => [name, String(bytes)])),
      );
    },
  });

  const send = (messages) => producer.send({ topic: TOPIC, messages });
  const ways = {
    'one message in each send, all at once': (messages) =>
      Promise.all(messages.map((message) => send([message]))),
    'many traces in one send': send,
    'many traces in one sendBatch': (messages) =>
      producer.sendBatch({ topicMessages: [{ topic: TOPIC, messages }] }),
    'sent later, while another trace is active': async (messages) => {
      await new Promise((resolve) => setTimeout(resolve, 20));
      await tracer.withSpan(tracer.startSpan('other').setBaggageItem('stray', '1'), () => send(messages));
    },
  };
  let next = 0;
  for (const [way, sendAll] of Object.entries(ways)) {
    await t.test(way, async () => {
      const sent = Array.from({ length: 30 }, () => prepare(next++));
      await sendAll(sent.map(({ message }) => message));
      await until(() => arrived.size === next);

      for (const { span, flags, number } of sent) {
        const { 'uber-trace-id': header, ...baggage } = arrived.get(number);
        const context = tracer.extract('text_map', { 'uber-trace-id': header });
        assert.deepEqual(
          [context.toTraceId(), context.flags, baggage],
          [span.context().toTraceId(), flags, { 'uberctx-order': `nr ${number}` }],
        );
        if (flags === 0) continue;
        const stock = spansOfKind('producer').find(
          (each) => each.context().toSpanId() === context.toSpanId(),
        );
        assert.equal(stock?.context().parentIdStr, span.context().toSpanId());
        await until(() =>
          spansOfKind('consumer').some((each) => each.context().parentIdStr === context.toSpanId()),
        );
      }
    });
  }
});
