const assert = require('node:assert/strict');
const { test } = require('node:test');
const otel = require('@opentelemetry/api');
const fc = require('fast-check');
const jaeger = require('jaeger-otel-bridge');
const { default: ThriftUtils } = require('jaeger-otel-bridge/dist/src/thrift');
const { runProgram } = require('../support/sdk-comparison');
const { startAgent } = require('../support/servers');
const { decodeBody, decodeDatagram } = require('../support/thrift');
const { remoteTracer, resetGlobals } = require('../support/tracers');

const hex = (bits) =>
  fc.bigInt(1n, 2n ** BigInt(bits) - 1n).map((id) => id.toString(16).padStart(id >> 64n ? 32 : 16, '0'));
const text = fc.oneof(fc.string({ maxLength: 140, size: 'max' }), fc.string({ unit: 'binary' }));
const value = fc.oneof(
  text.map((given) => [given, given, 'STRING']),
  fc.boolean().map((given) => [given, given, 'BOOL']),
  fc.maxSafeInteger().map((given) => [given, given, 'LONG']),
  fc
    .bigInt(-(2n ** 63n), 2n ** 63n - 1n)
    .map((given) => [given, Number.isSafeInteger(Number(given)) ? Number(given) : given, 'LONG']),
  fc
    .double()
    .filter((given) => !Number.isSafeInteger(given))
    .map((given) => [given, given, 'DOUBLE']),
  fc.uint8Array({ maxLength: 200 }).map((given) => [Buffer.from(given), Buffer.from(given), 'BINARY']),
);
const micros = fc.integer({ min: 1, max: 2e15 });
const spanModel = fc.record({
  ...{
    traceId: fc.oneof(hex(64), hex(128)),
    spanId: hex(64),
    parentId: fc.option(hex(64)),
    name: text,
    start: micros,
  },
  flags: fc.constantFrom(1, 3, 9, 255),
  duration: fc.nat(1e9),
  tags: fc.array(
    fc.tuple(
      text.map((key) => `t${key}`),
      value,
    ),
    { maxLength: 20, size: 'max' },
  ),
  logs: fc.array(fc.tuple(micros, value)),
  references: fc.array(
    fc.record({ type: fc.constantFrom('CHILD_OF', 'FOLLOWS_FROM'), traceId: hex(128), spanId: hex(64) }),
  ),
});

function record(tracer, model) {
  const { withStringIds } = jaeger.SpanContext;
  const references = model.references.map(
    ({ type, traceId, spanId }) =>
      new jaeger.opentracing.Reference(type.toLowerCase(), withStringIds(traceId, spanId, null, 1)),
  );
  references.push(jaeger.selfRef(withStringIds(model.traceId, model.spanId, model.parentId, model.flags)));
  const span = tracer.startSpan(model.name, { references, startTime: model.start / 1000 });
  for (const [key, [given]] of model.tags) span.setTag(key, given);
  for (const [time, [given]] of model.logs) span.log({ given }, time / 1000);
  span.finish((model.start + model.duration) / 1000);
}

function assertSame(decoded, { tags, logs, ...plain }) {
  for (const key of Object.keys(plain)) assert.deepEqual(decoded[key], structuredClone(plain[key]), key);
  assert.deepEqual(
    decoded.tagList,
    tags.map(([key, [, read, type]]) => [key, read, type]),
  );
  assert.deepEqual(
    decoded.logs,
    logs.map(([time, [, given]]) => ({ time, fields: { given } })),
  );
}

function capturing(encoderOptions, senderOptions) {
  const payloads = [];
  const transport = { send: (payload, callback) => payloads.push(payload) && callback(), close() {} };
  return {
    payloads,
    sender: new jaeger.BatchingSender(new jaeger.ThriftEncoder(encoderOptions), transport, senderOptions),
  };
}

const ENCODINGS = {
  binary: [{ protocol: 'binary' }, (payload) => decodeDatagram(payload).spans],
  compact: [{ protocol: 'compact' }, (payload) => decodeDatagram(payload).spans],
  collector: [{ destination: 'collector' }, decodeBody],
};

for (const [name, [options, decode]] of Object.entries(ENCODINGS)) {
  for (const path of ['spans', 'plain Thrift objects']) {
    test(`${name}: whatever is written from ${path} reads back the same, within the packet size`, async () => {
      const property = fc.asyncProperty(
        fc.array(spanModel, { maxLength: 18, size: 'max' }),
        fc.integer({ min: 14_000, max: 65_000 }),
        async (models, maxBatchBytes) => {
          const { payloads, sender } = capturing(options, { maxBatchBytes });
          const reporter = new jaeger.RemoteReporter(sender);
          if (path !== 'spans') reporter.report = (span) => sender.append(ThriftUtils.spanToThrift(span));
          const tracer = new jaeger.Tracer('sérvice', reporter, new jaeger.ConstSampler(true));
          for (const model of models) record(tracer, model);
          await tracer.close();
          const decoded = payloads.flatMap(decode);
          assert.equal(decoded.length, models.length);
          models.forEach((model, index) => assertSame(decoded[index], { ...model, service: 'sérvice' }));
          assert.ok(payloads.every((payload) => payload.length <= maxBatchBytes));
        },
      );
      await fc.assert(property, { seed: name.length + path.length, numRuns: 30 });
    });
  }
}

async function roundTrip(name, work) {
  const [options, decode] = ENCODINGS[name];
  const { payloads, sender } = capturing(options);
  const tracer = new jaeger.Tracer('s', new jaeger.RemoteReporter(sender), new jaeger.ConstSampler(true));
  work(tracer);
  await tracer.close();
  return payloads.flatMap(decode);
}

for (const protocol of ['binary', 'compact']) {
  test(`${protocol}: a span is whole wherever it meets the end of the encoder's first 4 KiB`, async (t) => {
    t.after(resetGlobals);
    for (let size = 3700; size < 4100; size++) {
      const [bytes, euros] = [Buffer.alloc(size, 1), '€'.repeat(Math.floor(size / 3))];
      const [first] = await roundTrip(protocol, (tracer) => {
        const span = tracer
          .startSpan('s')
          .setTag('bytes', bytes)
          .setTag('n', -(2 ** 50));
        span.log({}, 1).log({}, 2).log({ last: 0.5 }, 3).finish();
      });
      assert.deepEqual(
        [first.tags.bytes, first.tags.n, first.logs.map((log) => log.fields)],
        [bytes, -(2 ** 50), [{}, {}, { last: 0.5 }]],
      );
      const [second] = await roundTrip(protocol, (tracer) => {
        jaeger.register(tracer);
        otel.trace
          .getTracer('scope')
          .startSpan('abc'.slice(size % 3), { attributes: { euros } })
          .end();
      });
      assert.deepEqual([second.tags.euros, second.tags['otel.library.name']], [euros, 'scope']);
    }
  });

  test(`${protocol}: thousands of keys that are nearly alike each arrive as themselves, twice over`, async () => {
    const odd = [
      '',
      '__proto__',
      '7',
      'é',
      '€€€€€€€€',
      '\x7f'.repeat(9),
      '\0',
      'k'.repeat(64),
      'k'.repeat(65),
    ];
    const keys = [...odd, ...Array.from({ length: 3000 }, (_, i) => `${i}.${'k'.repeat(i % 20)}${i % 7}`)];
    const spans = await roundTrip(protocol, (tracer) => {
      for (const key of [...keys, ...keys]) tracer.startSpan('s').setTag(key, 'v').finish();
    });
    assert.deepEqual(
      spans.map((span) => span.tagList.at(-1)[0]),
      [...keys, ...keys],
    );
  });

  test(`${protocol}: OTel spans take the same bytes as through a subclass, which is given all their tags`, async (t) => {
    t.after(resetGlobals);
    let given = 0;
    class Subclass extends jaeger.ThriftEncoder {
      writeSpan(span, out) {
        given++;
        super.writeSpan(span, out);
      }
    }
    const sent = [[], []];
    const reporters = [jaeger.ThriftEncoder, Subclass].map((Encoder, index) => {
      const transport = { send: (payload, done) => (sent[index].push(payload), done()), close() {} };
      return new jaeger.RemoteReporter(new jaeger.BatchingSender(new Encoder({ protocol }), transport));
    });
    const tracer = new jaeger.Tracer(
      's',
      new jaeger.CompositeReporter(reporters),
      new jaeger.ConstSampler(true),
    );
    jaeger.register(tracer);
    for (let seed = 0; seed < 300; seed++) runProgram(seed, otel.trace.getTracerProvider());
    const start = () => otel.trace.getTracer('scope', '1').startSpan('s', { kind: otel.SpanKind.CLIENT });
    for (const key of ['span.kind', 'error', 'otel.scope.name', 'otel.library.version', 'plain']) {
      for (const given of ['server', true, null, 'x'.repeat(70_000)]) {
        start()
          .setTag(key, given)
          .log({ [key]: given })
          .end();
        start().setAttribute(key, given).setStatus({ code: otel.SpanStatusCode.OK }).end();
      }
    }
    // The first span of a scope has its kind or status by a tag, and the second as a field.
    const fresh = otel.trace.getTracer('fresh');
    fresh.startSpan('s').setTag('span.kind', 'server').end();
    fresh.startSpan('s', { kind: otel.SpanKind.SERVER }).end();
    fresh.startSpan('s').setTag('error', false).end();
    fresh.startSpan('s').setStatus({ code: otel.SpanStatusCode.OK }).end();
    await tracer.close();
    assert.ok(reporters[0].stats.sent > 500 && given >= reporters[0].stats.sent);
    const [direct, viaSubclass] = sent.map((payloads) =>
      payloads.flatMap((payload) => decodeDatagram(payload).spans),
    );
    direct.forEach((span, index) => assert.deepEqual(span, viaSubclass[index]));
    assert.ok(Buffer.concat(sent[0]).equals(Buffer.concat(sent[1])));
  });
}

test("what an earlier reporter scrubs from an OTel span's tags does not go out in Thrift", async (t) => {
  t.after(resetGlobals);
  const { payloads, sender } = capturing({});
  const scrubber = { report: (span) => (span.tags = span.tags.filter(({ key }) => key === 'kept')) };
  const reporter = new jaeger.CompositeReporter([scrubber, new jaeger.RemoteReporter(sender)]);
  const tracer = jaeger.register(new jaeger.Tracer('s', reporter, new jaeger.ConstSampler(true)));
  otel.trace
    .getTracer('scope')
    .startSpan('s', { attributes: { secret: 1, kept: 2 } })
    .end();
  await tracer.close();
  assert.deepEqual(decodeDatagram(payloads[0]).spans[0].tags, { kept: 2 });
});

for (const Encoder of [jaeger.ThriftEncoder, jaeger.OtlpEncoder]) {
  test(`${Encoder.name}: a processor that hands a span to a reporter sends it as an earlier one left it`, async () => {
    const payloads = [];
    const transport = { send: (payload, done) => (payloads.push(payload), done()), close() {} };
    const reporter = new jaeger.RemoteReporter(new jaeger.BatchingSender(new Encoder(), transport));
    reporter.setProcess('s', []);
    const spanProcessors = [(span) => delete span.attributes.secret, (span) => reporter.report(span)].map(
      (onEnd) => ({ onStart() {}, onEnd, forceFlush() {}, shutdown() {} }),
    );
    const tracer = new jaeger.Tracer('s', new jaeger.NoopReporter(), new jaeger.ConstSampler(true), {
      spanProcessors,
    });
    tracer.startSpan('s', { tags: { secret: 'hunter2', kept: 'public' } }).finish();
    await new Promise((resolve) => reporter.close(resolve));
    assert.deepEqual([payloads[0].includes('public'), payloads[0].includes('hunter2')], [true, false]);
  });
}

test('a span whose tags were replaced by no list keeps its own, and spoils no other', async () => {
  const spans = await roundTrip('compact', (tracer) => {
    Object.assign(tracer.startSpan('odd'), { tags: {}, _tags: {} }).finish();
    tracer.startSpan('whole').finish();
  });
  assert.deepEqual(
    spans.map((span) => span.name),
    ['odd', 'whole'],
  );
});

test('a packet is filled to its last byte, and one byte less starts the next', async () => {
  const sizesUnder = async (maxBatchBytes) => {
    const { payloads, sender } = capturing({}, { maxBatchBytes });
    const tracer = new jaeger.Tracer('s', new jaeger.RemoteReporter(sender), new jaeger.ConstSampler(true));
    for (let i = 0; i < 10; i++) tracer.startSpan('é').finish();
    await tracer.close();
    return payloads.map((payload) => payload.length);
  };
  const [exact] = await sizesUnder(65_000);
  assert.deepEqual(await sizesUnder(exact), [exact]);
  assert.equal((await sizesUnder(exact - 1)).length, 2);
});

test('odd values and errors arrive readable', async (t) => {
  const agent = await startAgent(t);
  const { tracer } = remoteTracer(t, agent);
  const circular = {
    id: 7n,
    shared: [{}, new Map([['k', new Set([1])]])],
    when: new Date(0),
    skipped: undefined,
  };
  circular.self = circular;
  const error = Object.assign(new TypeError('boom', { cause: new Error('root cause') }), { code: 'E1' });
  const tags = {
    circular,
    symbol: Symbol('s'),
    none: null,
    missing: undefined,
    huge: 2n ** 64n,
    lone: '\ud800',
  };
  tracer.startSpan('s', { tags }).log({ event: 'error', 'error.object': error }).finish();
  await tracer.flush();
  const [span] = await agent.waitFor(1);
  assert.deepEqual(
    Object.keys(tags).map((key) => span.tags[key]),
    [
      '{"id":7,"shared":[{},[["k",[1]]]],"when":"1970-01-01T00:00:00.000Z","self":"[circular]"}',
      ...['Symbol(s)', 'null', 'undefined', '18446744073709551616', '\ufffd'],
    ],
  );
  const { fields } = span.logs[0];
  assert.deepEqual([fields['error.kind'], fields.message, fields.stack], ['TypeError', 'boom', error.stack]);
  const printed = JSON.parse(fields['error.object']);
  assert.deepEqual([printed.code, printed.cause.message], ['E1', 'root cause']);
});

test("a user's own encoder and transport work under the batching sender", async () => {
  const payloads = [];
  const encoder = {
    writeSpan: (span, out) => out.write(Buffer.from(`${span.operationName};`)),
    frame: ({ process }) => [Buffer.from(`${process.serviceName}[`), Buffer.from(']')],
  };
  const transport = { send: (payload, done) => (payloads.push(String(payload)), done(), done()), close() {} };
  const reporter = new jaeger.RemoteReporter(
    new jaeger.BatchingSender(encoder, transport, { maxSpanBatchSize: 2 }),
  );
  const tracer = new jaeger.Tracer('s', reporter, new jaeger.ConstSampler(true));
  for (const name of 'abc') tracer.startSpan(name).finish();
  assert.deepEqual(payloads, [], "no I/O on the caller's path");
  await tracer.close();
  assert.deepEqual(
    [payloads, reporter.stats],
    [['s[a;b;]', 's[c;]'], { sent: 3, failed: 0, dropped: 0, queued: 0 }],
  );
});
