// Ten million spans over UDP and HTTP and through both APIs. Fails if memory grows or a span is unaccounted for.
import { setImmediate as nextTurn } from 'node:timers/promises';
import * as api from '@opentelemetry/api';
import { initTracer, toOpenTelemetry } from 'jaeger-otel-bridge';
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base';
import contenders from './contenders.js';
import { withReceiver } from './measure.mjs';
import workload from './workload.js';

const SPANS = 10_000_000;
const TIME_LIMIT_MS = 10 * 60_000;
const ALLOWED_GROWTH_MIB = 4;

async function retainedMiB(tracers) {
  await Promise.all(tracers.map((tracer) => tracer.flush()));
  for (let pass = 0; pass < 2; pass++) await nextTurn(globalThis.gc());
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

async function soak(ports) {
  const tracers = ['compact', 'http'].map((transport) =>
    initTracer(contenders.jaegerConfig({ transport, sampled: true, ports })),
  );
  const otelTracer = new BasicTracerProvider(toOpenTelemetry(tracers[1])).getTracer('soak');
  const headers = workload.incomingHeaders({ sampled: true });
  const samples = [];
  let finished = 0;
  for (let id = 0; finished < SPANS && performance.now() < TIME_LIMIT_MS; id++) {
    if (id % 10 === 0) workload.openTelemetryRequest(api, otelTracer, id);
    else
      workload.openTracingRequest(
        tracers[id % 2],
        { ...headers[id % headers.length], 'uberctx-request': `r${id}` },
        id,
      );
    finished += workload.SPANS_PER_REQUEST;
    if (id % 20 === 0) await nextTurn();
    if (finished < ((samples.length + 1) * SPANS) / 10) continue;
    samples.push(await retainedMiB(tracers));
    const resident = process.memoryUsage.rss() / 2 ** 20;
    console.log(
      `${finished} spans: ${samples.at(-1).toFixed(1)} MiB retained, ${resident.toFixed(0)} MiB resident`,
    );
  }
  await Promise.all(tracers.map((tracer) => tracer.close()));
  const sent = tracers.reduce((sum, tracer) => sum + tracer._reporter.stats.sent, 0);
  return { finished, sent, growth: Math.max(...samples) - samples[0] };
}

const { finished, sent, growth, received } = await withReceiver(soak);
console.log(
  `Finished ${finished}, sent ${sent}, arrived ${received.spans}. Memory grew by ${growth.toFixed(1)} MiB.`,
);
if (finished < SPANS || sent !== finished || growth > ALLOWED_GROWTH_MIB) process.exitCode = 1;
