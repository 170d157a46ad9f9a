// A global symbol, since the preload and the tracer may come from two installs (own name and alias).
const REQUEST = Symbol.for('jaeger-otel-bridge.registerFirstTracer');
const holder = globalThis as { [REQUEST]?: boolean };

export function requestFirstTracer(): void {
  holder[REQUEST] ??= true;
}

/** True for the first tracer that is made after the preload. */
export function takePreloadRequest(): boolean {
  if (holder[REQUEST] !== true) return false;
  holder[REQUEST] = false;
  return true;
}
