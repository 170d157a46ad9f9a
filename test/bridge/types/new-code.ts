import { trace, ROOT_CONTEXT, propagation } from '@opentelemetry/api';
import { NodeSDK } from '@opentelemetry/sdk-node';
import { AlwaysOnSampler, BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import express from 'express';
import fastify from 'fastify';
import * as bridge from 'jaeger-client';
import * as promClient from 'prom-client';

const spanProcessors = [new BatchSpanProcessor(new bridge.JaegerExporter({ host: 'h' }))];
const tracer = bridge.initTracer(
  { serviceName: 's', reporter: { agentProtocol: 'compact' } },
  {
    spanProcessors,
    propagators: ['b3', new bridge.JaegerPropagator()],
    sampler: new AlwaysOnSampler(),
    metrics: new bridge.PrometheusMetricsFactory(promClient),
  },
);
new NodeSDK({ ...bridge.toOpenTelemetry(tracer) });
new BasicTracerProvider({ sampler: bridge.toOpenTelemetrySampler(new bridge.ConstSampler(true)) });
propagation.setGlobalPropagator(new bridge.JaegerPropagator('name'));

const span = bridge.register(tracer).startSpan('s', { childOf: tracer.activeSpan(), ignoreActiveSpan: true });
trace.setSpan(ROOT_CONTEXT, span);
export const answer: Promise<number> = tracer.withSpan(span, async () => 42);
export const closed: Promise<void> = tracer.close();
export const add: (a: number) => number = bridge.traced((a: number) => a + 1);

export class Orders {
  @bridge.traceMethod load(id: number): number {
    return id;
  }
  @bridge.traceMethod({ name: 'save' }) async save(): Promise<void> {}
}

express().use(bridge.expressTracing({ tracer }), bridge.expressErrorTracing());
fastify().register(bridge.fastifyTracing());
