import { settingError } from '../../src/values/setting-values';
import { initTracerFromEnv } from '../configuration/init-tracer';
import type { JaegerTracer } from '../jaeger-client/types';
import type { Tracer } from '../tracer';
import { CONNECT, type Connection, type JoinOptions, type OpenTelemetryParts } from './connect';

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
