// The two ways in which a tracer meets OpenTelemetry.
import { settingError } from '../src/values/setting-values';
import { initTracerFromEnv } from './configuration/init-tracer';
import type { JaegerTracer } from './jaeger-client/types';
import type { JoinOptions } from './opentelemetry/join';
import { endModeClaim } from './opentelemetry/mode-tracers';
import { inOwnSdk, registerTracer } from './opentelemetry/register';
import { type OpenTelemetryParts, partsOf } from './own-sdk/parts';
import { Tracer } from './tracer';

export type { OpenTelemetryParts } from './own-sdk/parts';
export { toOpenTelemetrySampler } from './own-sdk/parts';

interface Connection {
  parts(options: JoinOptions): OpenTelemetryParts;
  register(options: JoinOptions): void;
}

// A global symbol, so that a tracer from another install (own name and alias) is served by its own code.
const CONNECT = Symbol.for('jaeger-otel-bridge.connect');

Object.defineProperty(Tracer.prototype, CONNECT, {
  value: (tracer: Tracer): Connection => ({
    parts(options: JoinOptions): OpenTelemetryParts {
      endModeClaim(true);
      inOwnSdk.add(tracer);
      return partsOf(tracer, options);
    },
    register(options: JoinOptions): void {
      endModeClaim(false);
      registerTracer(tracer, options);
    },
  }),
});

function connectionOf(tracer: unknown): Connection {
  const connect = (tracer as { [CONNECT]?: (tracer: unknown) => Connection } | null)?.[CONNECT];
  if (typeof connect !== 'function') throw settingError('tracer', tracer, 'a tracer made by this package');
  return connect(tracer);
}

/**
 * Makes a tracer the global one of both APIs: OpenTracing's tracer, and OTel's provider, context
 * manager and propagator. Without a tracer, it makes one from the environment.
 */
export function register(tracer: JaegerTracer = initTracerFromEnv(), options: JoinOptions = {}): Tracer {
  connectionOf(tracer).register(options);
  return tracer as Tracer;
}

/** What an application's own OTel SDK needs to share a tracer's pipeline. It sets no globals. */
export function toOpenTelemetry(tracer: JaegerTracer, options: JoinOptions = {}): OpenTelemetryParts {
  return connectionOf(tracer).parts(options);
}
