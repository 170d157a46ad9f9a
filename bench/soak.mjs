// Ten million spans through both APIs, sampled and not. Fails if memory grows or a span is unaccounted for.
import { setImmediate as nextTurn } from 'node:timers/promises';
import * as api from '@opentelemetry/api';
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { initTracer, register, toOpenTelemetry } from 'jaeger-otel-bridge';
import contenders from './contenders.js';
import { withReceiver } from './measure.mjs';
import workload from './workload.js';

const SETUPS = {
  'compact UDP': { transport: 'compact' },
  'OTLP, activateSpans': { transport: 'otlp', activateSpans: true },
  'Thrift over HTTP, a batch processor': { transport: 'http', processor: true },
  'gRPC, a batch processor, an own SDK': { transport: 'grpc', processor: true, ownSdk: true },
};
const REQUESTS = 840_000;
const READINGS = 6;
const TIME_LIMIT_MS = 15 * 60_000;
const ALLOWED_GROWTH_MIB = 4;

async function retainedMiB(tracer) {
  await tracer.flush();
  for (let pass = 0; pass < 2; pass++) await nextTurn(globalThis.gc());
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

/** An exporter that reads each span as a real one would, and sends nothing. */
const reader = {
  export: (spans, done) => done({ code: Number(!spans.every((span) => span.attributes && span.events)) }),
  async shutdown() {},
};

async function soak({ processor, ownSdk, activateSpans, ...setup }, ports) {
  const tracer = initTracer(contenders.jaegerConfig({ ...setup, sampled: true, ports }), {
    propagators: ['jaeger', 'tracecontext', 'baggage'],
    spanProcessors: processor ? [new BatchSpanProcessor(reader)] : [],
  });
  register(tracer, { activateSpans });
  const otelTracer = (ownSdk ? new BasicTracerProvider(toOpenTelemetry(tracer)) : api.trace).getTracer(
    'soak',
  );
  const headers = [true, false].map((sampled) => workload.incomingHeaders({ sampled, w3c: true }));
  const readings = [];
  let requests = 0;
  for (; requests < REQUESTS && performance.now() < TIME_LIMIT_MS; requests++) {
    const incoming = { ...headers[requests % 2][requests % 1024], 'uberctx-request': `r${requests}` };
    if (requests % 4 < 2) workload.openTelemetryRequest(api, otelTracer, incoming, requests);
    else workload.openTracingRequest(tracer, incoming, requests);
    if (requests % 20 === 0) await nextTurn();
    if ((requests + 1) % (REQUESTS / READINGS) === 0) readings.push(await retainedMiB(tracer));
  }
  await tracer.close();
  return { requests, readings, sent: tracer._reporter.stats.sent };
}

for (const [name, setup] of Object.entries(SETUPS)) {
  const { requests, readings, sent, received } = await withReceiver((ports) => soak(setup, ports));
  const finished = requests * workload.SPANS_PER_REQUEST;
  const retained = readings.map((mib) => mib.toFixed(1)).join(', ');
  console.log(
    `${name}: ${finished} spans, ${finished / 2} sampled, ${sent} sent, ${received.spans} arrived. Retained MiB: ${retained}.`,
  );
  const grew = Math.max(...readings) - readings[0] > ALLOWED_GROWTH_MIB;
  if (requests < REQUESTS || sent !== finished / 2 || grew) process.exitCode = 1;
}
