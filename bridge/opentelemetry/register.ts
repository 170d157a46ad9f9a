import {
  type Context,
  propagation,
  type Span,
  type SpanOptions,
  trace,
  type TracerProvider,
} from '@opentelemetry/api';
import { initGlobalTracer } from 'opentracing';
import type { InstrumentationScope } from '../../src/otel-types';
import {
  API_GLOBALS,
  apiGlobals,
  ensureGlobalContextManager,
  keepApartFrom,
} from '../../src/parents/active-context';
import { SafeLogger } from '../../src/runtime/logger';
import { noSpan, startOtelSpan } from '../../src/tracer/otel-spans';
import { Tracer } from '../../src/tracer/tracer';
import { readEnvironment } from '../configuration/variables';
import { handOutEmptySpans } from './idle-provider';
import { join, type JoinOptions } from './join';
import { readSpanLimits, warnOfIgnoredVariables } from './otel-variables';
import { type Registration, sharedProvider } from './provider';
import { TracerPropagator } from './tracer-propagator';

let lastRegistered: Tracer | undefined;

function isGlobalProvider(): boolean {
  return (
    (trace.getTracerProvider() as { getDelegate?(): TracerProvider }).getDelegate?.() === sharedProvider()
  );
}

/** The tracer that was given to `register`, as long as it is open. */
export function registeredTracer(): Tracer | undefined {
  const current = isGlobalProvider() ? sharedProvider().current.tracer : lastRegistered;
  return current instanceof Tracer && current.closing === undefined ? current : undefined;
}

function toRegistration(tracer: Tracer): Registration {
  const { recorder } = tracer;
  return {
    tracer,
    resume(): void {
      initGlobalTracer((lastRegistered = tracer));
    },
    propagator: new TracerPropagator(tracer),
    startSpan(scope: InstrumentationScope, name: string, options: SpanOptions, context: Context): Span {
      try {
        return startOtelSpan(recorder, scope, name, options, context);
      } catch (error) {
        recorder.log.failure('Could not read the options of a span', error);
        return noSpan();
      }
    },
  };
}

/** The API tells its version only to the globals that it creates, so it is given fresh ones for a moment. */
function ownApiVersion(): string | undefined {
  const globals = apiGlobals();
  Reflect.deleteProperty(globalThis, API_GLOBALS);
  propagation.setGlobalPropagator(sharedProvider().propagator);
  const version = apiGlobals()?.version;
  Reflect.set(globalThis, API_GLOBALS, globals);
  return version;
}

const SENTRY_CAME_LATE =
  "Sentry started after register(), so it could not set OpenTelemetry's globals: it mixes up the scopes of " +
  'concurrent requests, and traces are incomplete. Call Sentry.init() before the tracer is made.';

/** A logger may be one that drops everything, and these must not be missed. */
function warnLoudly({ recorder: { log } }: Tracer, message: string): void {
  if (log.target) log.warn(message);
  new SafeLogger(undefined).warn(message);
}

function warnOfLoss(tracer: Tracer, part: 'trace' | 'propagation'): void {
  const globals = apiGlobals();
  const message =
    globals?.[part] === undefined
      ? `register() could not set OpenTelemetry's globals: @opentelemetry/api ${globals?.version} made them first, and this package ` +
        `has loaded ${ownApiVersion()}. Install one version of the API; \`npm ls @opentelemetry/api\` shows the copies.`
      : `register() found that ${part === 'trace' ? 'a tracer provider' : 'a propagator'} is already global, and left it in place, so ` +
        "OpenTelemetry code does not use this tracer's. If that SDK is your own, spread toOpenTelemetry(tracer) into its options instead. See docs/parents.md.";
  warnLoudly(tracer, message);
}

function admitsForeignSpans(): boolean {
  return isGlobalProvider() || apiGlobals()?.trace === undefined;
}

function useVariables(tracer: Tracer, fromConstructor: boolean): void {
  const environment = readEnvironment();
  tracer.recorder.spanLimits = readSpanLimits(environment, tracer.recorder.log);
  // Which variables a tracer has used is known once it has been made.
  if (fromConstructor) process.nextTick(warnOfIgnoredVariables, tracer, environment);
  else warnOfIgnoredVariables(tracer, environment);
}

export function registerTracer(tracer: Tracer, options: JoinOptions, fromConstructor: boolean = false): void {
  initGlobalTracer(tracer);
  if (tracer.disabled) return handOutEmptySpans();
  const provider = sharedProvider();
  const wasGlobal = isGlobalProvider();
  const wasRegistered = wasGlobal && provider.current.tracer === tracer;
  // A tracer that has been given to an SDK's options gets that SDK's spans, whatever is global.
  const admits = tracer.joining?.admitsForeignSpans ?? admitsForeignSpans;
  join(tracer, options, admits);
  lastRegistered = tracer;

  if (!wasRegistered) provider.add(toRegistration(tracer), wasGlobal);
  if (!wasGlobal && !trace.setGlobalTracerProvider(provider)) {
    if (!admits()) keepApartFrom(apiGlobals()?.trace);
    return warnOfLoss(tracer, 'trace');
  }
  ensureGlobalContextManager((): void => warnLoudly(lastRegistered ?? tracer, SENTRY_CAME_LATE));
  const propagates =
    apiGlobals()?.propagation === provider.propagator ||
    (apiGlobals()?.propagation === undefined && propagation.setGlobalPropagator(provider.propagator));
  if (wasRegistered) return;
  if (!propagates) warnOfLoss(tracer, 'propagation');
  useVariables(tracer, fromConstructor);
}

/**
 * For each tracer that is made under the preload. One that finds another registered shares its traces,
 * as an application's two services in one process must, and waits to take its place.
 */
export function offerTracer(tracer: Tracer): void {
  const provider = sharedProvider();
  if (!provider.hasOpenTracer) return registerTracer(tracer, {}, true);
  if (tracer.disabled) return;
  join(tracer, {}, admitsForeignSpans);
  provider.successor = (): void => {
    if (tracer.closing === undefined) registerTracer(tracer, {});
  };
}

/** For the moment after a tracer's `close`: if it was the registered one, another that is open takes over. */
export function retireTracer(tracer: Tracer): void {
  if (tracer === lastRegistered) sharedProvider().handOver();
}
