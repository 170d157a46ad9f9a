// Run with --expose-gc. It leaves contexts alive, as idle connections and timers do, and looks what they hold.
const { AsyncResource } = require('node:async_hooks');
const { context, propagation, SpanKind, trace } = require('@opentelemetry/api');
const { ConstSampler, NoopReporter, register, Tracer } = require('jaeger-otel-bridge');

const ROUNDS = 20_000;
const [kept, watched] = [[], []];
const nextTurn = () => new Promise(setImmediate);

function watch(span) {
  watched.push([span.operationName, new WeakRef(span)]);
  return span;
}

async function request(tracer) {
  await null;
  const root = watch(tracer.startSpan('root')).setBaggageItem('k', 'v');
  const call = watch(tracer.startSpan('call', { childOf: root, tags: { 'span.kind': 'client' } }));
  const headers = {};
  tracer.inject(call, 'http_headers', headers);
  const client = watch(trace.getTracer('instrumentation').startSpan('client', { kind: SpanKind.CLIENT }));
  propagation.inject(trace.setSpan(context.active(), client), headers);
  kept.push(
    headers,
    new AsyncResource('idle'),
    AsyncResource.bind(() => {}),
  );
  for (const span of [client, call, root]) span.finish();
  watch(tracer.startSpan('last')).finish();
  kept.push(AsyncResource.bind(() => {}));
}

/** Each round is a child of the last, and starts before that finishes. */
async function loop(tracer, rounds) {
  let span = tracer.startSpan('first');
  for (let i = 0; i < rounds; i++) {
    const next = tracer.startSpan('round', { childOf: span });
    span.finish();
    span = next;
  }
  kept.push(
    span,
    AsyncResource.bind(() => {}),
  );
  await nextTurn();
  global.gc();
  return process.memoryUsage().heapUsed;
}

async function main() {
  let tracer;
  for (const migrationReport of [true, false]) {
    for (const sampled of [false, true]) {
      const options = {
        migrationReport,
        spanProcessors: [{ onStart() {}, onEnd() {}, async forceFlush() {} }],
      };
      tracer = register(new Tracer('test', new NoopReporter(), new ConstSampler(sampled), options), {
        activateSpans: true,
      });
      await request(tracer);
    }
  }
  const before = await loop(tracer, 5000);
  const bytesPerRound = ((await loop(tracer, ROUNDS)) - before) / ROUNDS;
  const alive = watched.filter(([, reference]) => reference.deref()).map(([name]) => name);
  console.log(JSON.stringify({ watched: watched.length, alive, bytesPerRound }));
}

main();
