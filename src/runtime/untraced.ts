import { type Context, createContextKey, ROOT_CONTEXT } from '@opentelemetry/api';
import { apiGlobals } from './api-globals';

// The key of `suppressTracing` in @opentelemetry/core. It is a global symbol so that copies of that
// package agree, and naming it here saves loading the package in every application.
const SUPPRESS_TRACING = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');
const UNTRACED = ROOT_CONTEXT.setValue(SUPPRESS_TRACING, true);

export function isSuppressed(otelContext: Context): boolean {
  return otelContext.getValue(SUPPRESS_TRACING) === true;
}

/** Runs our own I/O where OpenTelemetry's instrumentations make no spans for it. */
export function untraced<T>(work: () => T): T {
  // Not through the API, which ignores the globals of an older copy of itself. That copy's instrumentations do not.
  const manager = apiGlobals()?.context;
  return manager === undefined ? work() : manager.with(UNTRACED, work);
}

let requesting = false;

/** OpenTracing's wrappers of `http.request` read no OTel context, and their spans would cause the next request. */
export function untracedRequest(request: () => void): void {
  requesting = true;
  try {
    untraced(request);
  } finally {
    requesting = false;
  }
}

export function isInOwnRequest(): boolean {
  return requesting;
}
