// A global symbol, since the preload and the tracer may come from two installs (own name and alias).
const REQUEST = Symbol.for('jaeger-otel-bridge.registerFirstTracer');
const holder = globalThis as { [REQUEST]?: boolean };

export function requestRegistration(): void {
  holder[REQUEST] = true;
}

export function isRegistrationRequested(): boolean {
  return holder[REQUEST] === true;
}
