// The rule: what the processors see is what is sent.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const otel = require('@opentelemetry/api');
const { ProtobufTraceSerializer } = require('@opentelemetry/otlp-transformer');
const jaeger = require('jaeger-otel-bridge');
const { seeded } = require('../support/random');
const { recordingLogger, resetGlobals } = require('../support/tracers');

const SECRET = 'hunter2';
const PROGRAMS = Number(process.env.PROGRAMS ?? 800);
const TIME = 1_700_000_000_000;
const KEYS = ['a', 'b', 'http.url', 'error', 'span.kind', 'message', 'event'];
const LINKED = { traceId: 'ab'.repeat(16), spanId: 'cd'.repeat(8), traceFlags: 1 };

function errorWith(message, properties) {
  return Object.assign(new Error(message), { stack: `Error: ${message}` }, properties);
}

/** Each answers with a value, and may leave in `later` something to do to it afterwards. */
const VALUES = [
  () => 'public',
  () => 7,
  () => true,
  () => 'client',
  () => undefined,
  () => null,
  () => `is ${SECRET}`,
  () => `http://host/?token=${SECRET}`,
  () => ['x', SECRET],
  () => Buffer.from(SECRET),
  () => ({ deep: { token: SECRET } }),
  () => ({ toJSON: () => SECRET }),
  () => errorWith(SECRET),
  () => errorWith('refused', { config: { headers: { authorization: SECRET } } }),
  () => errorWith('outer', { cause: errorWith(SECRET) }),
  (later, object = {}) => (later.push(() => (object.token = SECRET)), object),
  (later, list = ['x']) => (later.push(() => list.push(SECRET)), list),
  (later, error = errorWith('so far')) => (later.push(() => (error.token = SECRET)), error),
];

const WRITES = [
  (span, key, value) => span.setTag(key, value),
  (span, key, value) => span.setTag(key, value).setTag(key, 'last'),
  (span, key, value) => span.addTags({ [key]: value }),
  (span, key, value) => span.log({ [key]: value }, TIME),
  (span, key, value) => span.log({ event: 'error', 'error.object': value, [key]: 'field' }, TIME),
  (span, key, value) => span.setAttribute(key, value),
  (span, key, value) => span.addEvent('event', { [key]: value }, TIME),
  (span, key, value) => span.recordException(value, TIME),
  (span, key, value) => span.addLink({ context: LINKED, attributes: { [key]: value } }),
  (span, key, value) => span.setStatus({ code: otel.SpanStatusCode.ERROR, message: value }),
  (span) => span.setOperationName(`GET /${SECRET}`),
  (span, key, value) => span._tags.push({ key, value }),
  (span, key, value) => span._tags.unshift({ key, value }),
  (span, key, value) => span._tags[0] && (span._tags[0].value = value),
  (span, key, value) => (span._tags = [...span._tags, { key, value }]),
  (span, key, value) => span._logs.push({ timestamp: TIME, fields: [{ key, value }] }),
  (span, key, value) => span._logs[0]?.fields.push({ key, value }),
  (span, key, value, later) => {
    const held = span._tags;
    later.push(() => held.push({ key, value }));
  },
  (span, key) => (span.attributes[key] = SECRET),
  (span, key) => delete span.attributes[key],
  (span, key) => span.events[0]?.attributes && (span.events[0].attributes[key] = SECRET),
  (span) => span.attributes,
  (span, key, value, later) => later.shift()?.(),
  (span, key, value, later) => later.shift()?.(),
];

const isSecret = (value) => String(value).includes(SECRET);
const secretKeys = (attributes = {}) => Object.keys(attributes).filter((key) => isSecret(attributes[key]));

/** The ways in which processors mask an attribute. */
const MASKS = [
  (span, key) => (span.attributes[key] = '***'),
  (span, key) => delete span.attributes[key],
  (span, key) => (span.attributes = { ...span.attributes, [key]: '***' }),
  (span, key) => span.setTag(key, '***'),
  (span, key) => (span.ended ? delete span.attributes[key] : span.setAttribute(key, '***')),
];

function maskWhatIsShown(span, mask) {
  for (const key of secretKeys(span.attributes)) mask(span, key);
  for (const item of [...span.events, ...span.links]) {
    if (isSecret(item.name)) item.name = '***';
    for (const key of secretKeys(item.attributes)) item.attributes[key] = '***';
  }
  if (isSecret(span.name)) span.name = '***';
  if (isSecret(span.status.message)) span.status.message = '***';
}

const processor = (hooks) => ({ onStart() {}, onEnd() {}, forceFlush() {}, shutdown() {}, ...hooks });

function destinations(sent) {
  const transport = { send: (payload, done) => (sent.push(Buffer.from(payload)), done()), close() {} };
  const ownEncoder = {
    writeSpan: ({ operationName, tags, logs }, out) =>
      out.write(Buffer.from(JSON.stringify([operationName, tags, logs]))),
    frame: () => [new Uint8Array(), new Uint8Array()],
  };
  const encoders = [
    new jaeger.ThriftEncoder({ protocol: 'binary' }),
    new jaeger.ThriftEncoder({ protocol: 'compact' }),
    new jaeger.OtlpEncoder(),
    new jaeger.OtlpEncoder({ conventions: true }),
    ownEncoder,
  ];
  const oldSender = {
    setProcess() {},
    append: (span, done) => (sent.push(Buffer.from(JSON.stringify(span))), done?.(1)),
    flush: (done) => done?.(0),
    close() {},
  };
  const senders = [...encoders.map((encoder) => new jaeger.BatchingSender(encoder, transport)), oldSender];
  return new jaeger.CompositeReporter(senders.map((sender) => new jaeger.RemoteReporter(sender)));
}

/** Runs one program, and answers with the bytes of each destination. */
async function runProgram(seed, { first = [], last = () => [], writesInHooks = false }) {
  const { below, chance, pick } = seeded(seed);
  const [sent, later, logger] = [[], [], recordingLogger()];
  const write = (span, count) => {
    for (let i = 0; i < count; i++) pick(WRITES)(span, pick(KEYS), pick(VALUES)(later), later);
  };
  const writer = processor({
    onStart: (span) => write(span, below(3)),
    onEnding: (span) => write(span, below(3)),
  });
  const tracer = new jaeger.Tracer('s', destinations(sent), new jaeger.ConstSampler(true), {
    logger,
    idGenerator: { generateTraceId: () => '1'.repeat(32), generateSpanId: () => '2'.repeat(16) },
    spanProcessors: [...first, ...(writesInHooks ? [writer] : []), ...last(sent)],
  });
  jaeger.register(tracer);
  const given = { [pick(KEYS)]: pick(VALUES)(later) };
  const span = chance(0.5)
    ? tracer.startSpan('s', { tags: given, startTime: TIME })
    : otel.trace.getTracer('scope').startSpan('s', { attributes: given, startTime: TIME });
  write(span, below(9));
  span[pick(['finish', 'end'])](TIME + 5);
  write(span, below(2));
  await tracer.close();
  resetGlobals();
  assert.deepEqual({ seed, errors: logger.errors }, { seed, errors: [] });
  assert.ok(sent.length >= 6, `seed ${seed}: a destination got nothing`);
  return sent.map((bytes) => bytes.toString('latin1').replaceAll(tracer._process.uuid, 'uuid'));
}

test('no byte of a secret passes a processor that masks what it is shown', async () => {
  let leaksUnmasked = 0;
  for (let seed = 0; seed < PROGRAMS; seed++) {
    const mask = MASKS[seed % MASKS.length];
    const masker = processor({ [seed % 2 ? 'onEnding' : 'onEnd']: (span) => maskWhatIsShown(span, mask) });
    const stockExporter = (sent) =>
      processor({
        onEnd: (span) => sent.push(Buffer.from(ProtobufTraceSerializer.serializeRequest([span]))),
      });
    const writesInHooks = seed % 3 > 0;
    const sent = await runProgram(seed, { writesInHooks, last: (sent) => [masker, stockExporter(sent)] });
    assert.deepEqual({ seed, leaks: sent.filter(isSecret) }, { seed, leaks: [] });
    if (seed < 100 && (await runProgram(seed, { writesInHooks })).some(isSecret)) leaksUnmasked++;
  }
  assert.ok(leaksUnmasked > 60, 'the programs must write the secret');
});

test('a processor that does nothing changes no byte', async () => {
  for (let seed = 0; seed < PROGRAMS; seed++) {
    const writesInHooks = seed % 4 === 0;
    const without = await runProgram(seed, { writesInHooks });
    const idle = processor({ onEnding() {} });
    const withIdle = await runProgram(seed, { writesInHooks, first: [idle], last: () => [idle] });
    assert.deepEqual({ seed, sent: withIdle }, { seed, sent: without });
  }
});
