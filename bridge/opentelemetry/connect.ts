import { propagation, type TextMapPropagator, trace, type TracerProvider } from '@opentelemetry/api';
import type { Resource } from '@opentelemetry/resources';
import type { Sampler, SpanProcessor } from '@opentelemetry/sdk-trace';
import { initGlobalTracer } from 'opentracing';
import { SafeLogger } from '../../src/runtime/logger';
import { ensureGlobalContextManager } from '../../src/parents/active-context';
import { BOOLEAN } from '../../src/values/setting-values';
import type { Tracer } from '../../src/tracer/tracer';
import { MIGRATION_REPORT_VARIABLE } from '../configuration/variables';
import { BridgePropagator } from './propagator';
import { BridgeSampler } from './sampler';
import { BridgeSpanProcessor } from './span-processor';

export interface JoinOptions {
  /** Whether an OpenTracing span without a parent goes under the active span. Default true. */
  joinActiveContext?: boolean;
}

/** To spread into the options of `NodeSDK` or `BasicTracerProvider`. */
export interface OpenTelemetryParts {
  resource: Resource;
  sampler: Sampler;
  spanProcessors: SpanProcessor[];
  textMapPropagator: TextMapPropagator;
}

export interface Connection {
  parts(options: JoinOptions): OpenTelemetryParts;
  register(options: JoinOptions): void;
}

/** A tracer's way to `connect`. Under a global symbol, so that it works from another install too. */
export const CONNECT = Symbol.for('jaeger-otel-bridge.connect');

let registered: { tracer: Tracer; provider: TracerProvider } | undefined;

function globalProvider(): TracerProvider | undefined {
  return (trace.getTracerProvider() as { getDelegate?(): TracerProvider }).getDelegate?.();
}

/** The tracer that OTel's global provider feeds, if it is one of ours and still open. */
export function registeredTracer(): Tracer | undefined {
  const isLive =
    registered !== undefined && registered.provider === globalProvider() && !registered.tracer.closing;
  return isLive ? registered?.tracer : undefined;
}

function parts(tracer: Tracer, options: JoinOptions): OpenTelemetryParts {
  tracer.joinsActiveContext = options.joinActiveContext !== false;
  if (BOOLEAN.parse(process.env[MIGRATION_REPORT_VARIABLE])) tracer.recordUsage(true);
  return {
    resource: tracer.resource,
    sampler: new BridgeSampler(tracer, true),
    spanProcessors: [new BridgeSpanProcessor(tracer)],
    textMapPropagator: new BridgePropagator(tracer),
  };
}

function warnOfLoss(tracer: Tracer, what: string): void {
  const message =
    `register() found that ${what} is already global, and left it in place, so OpenTelemetry code does not ` +
    "use this tracer's. Spread toOpenTelemetry(tracer) into the options of that SDK instead.";
  // A logger may be one that drops everything, and this must not be missed.
  if (tracer.log.target) tracer.log.warn(message);
  new SafeLogger(undefined).warn(message);
}

function register(tracer: Tracer, options: JoinOptions): void {
  initGlobalTracer(tracer);
  if (tracer.disabled) return;
  const { textMapPropagator, ...providerOptions } = parts(tracer, options);
  if (registeredTracer() === tracer) return;
  if (registered?.tracer.closing && registered.provider === globalProvider()) {
    trace.disable();
    propagation.disable();
  }
  const sdk: typeof import('@opentelemetry/sdk-trace') = require('@opentelemetry/sdk-trace');
  const provider = new sdk.TracerProvider(providerOptions);
  if (!trace.setGlobalTracerProvider(provider)) return warnOfLoss(tracer, 'a tracer provider');
  registered = { tracer, provider };
  ensureGlobalContextManager();
  if (!propagation.setGlobalPropagator(textMapPropagator)) warnOfLoss(tracer, 'a propagator');
}

export function connect(tracer: Tracer): Connection {
  return {
    parts: (options: JoinOptions): OpenTelemetryParts => parts(tracer, options),
    register: (options: JoinOptions): void => register(tracer, options),
  };
}
