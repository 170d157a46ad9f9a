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
import { ensureGlobalContextManager, keepApartFrom } from '../../src/parents/active-context';
import { API_GLOBALS, apiGlobals } from '../../src/runtime/api-globals';
import { SafeLogger } from '../../src/runtime/logger';
import { noSpan, startOtelSpan } from '../../src/tracer/otel-spans';
import { Tracer } from '../../src/tracer/tracer';
import { readEnvironment } from '../configuration/variables';
import { handOutEmptySpans } from './idle-provider';
import { isInMode, join, type JoinOptions, readJoinOption } from './join';
import { ignoredVariables, readSpanLimits } from './otel-variables';
import { addToGlobalPropagator, removeFromGlobalPropagator, vendorApart } from './other-provider';
import { type Registration, sharedProvider } from './provider';
import { TracerPropagator } from './tracer-propagator';

/** Where a tracer stands towards OTel's global provider. A `second` one shares the traces of a registered one. */
export type Standing = 'global' | 'joined' | 'apart' | 'second';

let lastRegistered: Tracer | undefined;
/** Tracers that have been given to an SDK's options. They get that SDK's spans, whatever is global. */
export const inOwnSdk = new WeakSet<Tracer>();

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
  const vendor = vendorApart();
  const advice = vendor
    ? `It is ${vendor}'s, which has a back end of its own, so the two stay apart.`
    : 'If that SDK is your own, spread toOpenTelemetry(tracer) into its options instead. If it exports to the same back end, set JAEGER_JOIN_PROVIDER=true.';
  const message =
    globals?.[part] === undefined
      ? `register() could not set OpenTelemetry's globals: @opentelemetry/api ${globals?.version} made them first, and this package ` +
        `has loaded ${ownApiVersion()}. Install one version of the API; \`npm ls @opentelemetry/api\` shows the copies.`
      : `register() found that ${part === 'trace' ? 'a tracer provider' : 'a propagator'} is already global, and left it in place, so ` +
        `OpenTelemetry code does not use this tracer's. ${advice} See docs/parents.md.`;
  warnLoudly(tracer, message);
}

/** Lets the tracer's spans and OTel's find each other. Answers whether that includes another SDK's provider. */
function joinGlobals(tracer: Tracer, options: JoinOptions): boolean {
  const other = isGlobalProvider() ? undefined : apiGlobals()?.trace;
  const isOwnSdk = inOwnSdk.has(tracer);
  const joined = readJoinOption(tracer, options, 'joinProvider') && !isOwnSdk && !vendorApart() && other;
  join(tracer, options, (): boolean => {
    const global = apiGlobals()?.trace;
    return isOwnSdk || global === undefined || global === joined || isGlobalProvider();
  });
  if (other !== undefined) keepApartFrom(joined || isOwnSdk ? undefined : other);
  return Boolean(joined);
}

function useVariables(tracer: Tracer): void {
  const { recorder } = tracer;
  const environment = readEnvironment();
  recorder.spanLimits = readSpanLimits(environment, recorder.log);
  // The mode has named them as the tracer was made.
  if (!isInMode(tracer))
    for (const warning of ignoredVariables(tracer, environment)) recorder.log.warn(warning);
}

export function registerTracer(tracer: Tracer, options: JoinOptions): Standing {
  initGlobalTracer(tracer);
  if (tracer.disabled) {
    handOutEmptySpans();
    return 'apart';
  }
  const provider = sharedProvider();
  const wasGlobal = isGlobalProvider();
  const wasRegistered = wasGlobal && provider.current.tracer === tracer;
  const joinsOther = joinGlobals(tracer, options);
  const onSentryScope = (): void => warnLoudly(lastRegistered ?? tracer, SENTRY_CAME_LATE);
  lastRegistered = tracer;

  if (!wasRegistered) provider.add(toRegistration(tracer), wasGlobal || joinsOther);
  if (joinsOther) {
    ensureGlobalContextManager(onSentryScope);
    addToGlobalPropagator(provider.propagator);
    return 'joined';
  }
  if (!wasGlobal && !trace.setGlobalTracerProvider(provider)) {
    removeFromGlobalPropagator();
    warnOfLoss(tracer, 'trace');
    return 'apart';
  }
  ensureGlobalContextManager(onSentryScope);
  const propagates =
    apiGlobals()?.propagation === provider.propagator ||
    (apiGlobals()?.propagation === undefined && propagation.setGlobalPropagator(provider.propagator));
  if (wasRegistered) return 'global';
  if (!propagates && readJoinOption(tracer, options, 'joinProvider'))
    addToGlobalPropagator(provider.propagator);
  else if (!propagates) warnOfLoss(tracer, 'propagation');
  useVariables(tracer);
  return 'global';
}

/**
 * For each tracer that is made under the preload or in the OTel mode. One that finds another registered shares
 * its traces, as an application's two services in one process must, and waits to take its place.
 */
export function offerTracer(tracer: Tracer): Standing {
  const provider = sharedProvider();
  if (!provider.hasOpenTracer) return registerTracer(tracer, {});
  if (tracer.disabled) return 'apart';
  joinGlobals(tracer, {});
  provider.successor = (): void => {
    if (tracer.closing === undefined) registerTracer(tracer, {});
  };
  return 'second';
}

/** For the moment after a tracer's `close`: if it was the registered one, another that is open takes over. */
export function retireTracer(tracer: Tracer): void {
  if (tracer === lastRegistered) sharedProvider().handOver();
}
