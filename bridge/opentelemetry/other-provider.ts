// `joinProvider`: another SDK has OTel's globals and keeps them, and its spans and ours make one trace.
// Its copy of the API may be of a version that ours refuses to work with, so the globals are used directly.
import {
  type Context,
  defaultTextMapGetter,
  defaultTextMapSetter,
  propagation,
  type TextMapGetter,
  type TextMapPropagator,
  type TextMapSetter,
  trace,
} from '@opentelemetry/api';
import { Baggage } from '../../src/baggage/baggage';
import { apiGlobals } from '../../src/runtime/api-globals';

// A global symbol, so that a second copy of this package does not add itself again.
const JOINED = Symbol.for('jaeger-otel-bridge.joinedPropagator');

/** The vendor of the global provider, if it is one whose spans are known to go to a back end of its own. */
export function vendorApart(): string | undefined {
  const globals = apiGlobals();
  if ((globals?.propagation as TextMapPropagator | undefined)?.fields().includes('sentry-trace'))
    return 'Sentry';
  const provider = (globals?.trace as { getDelegate?(): unknown } | undefined)?.getDelegate?.();
  const datadog = (globalThis as { _ddtrace?: { TracerProvider?: unknown } })._ddtrace?.TracerProvider;
  return typeof datadog === 'function' && provider instanceof datadog ? 'Datadog' : undefined;
}

/**
 * Each header has one reader and one writer: ours if it is one of the tracer's, else the other SDK's. So both
 * sides take the same caller for the parent, and no call leaves with two headers that disagree.
 */
class JoinedPropagator implements TextMapPropagator {
  constructor(
    private readonly ours: TextMapPropagator,
    private readonly theirs: TextMapPropagator,
  ) {}

  get [JOINED](): TextMapPropagator {
    return this.theirs;
  }

  inject(context: Context, carrier: unknown, setter: TextMapSetter = defaultTextMapSetter): void {
    const taken = this.ours.fields();
    this.theirs.inject(context, carrier, {
      set(target: unknown, name: string, value: string): void {
        if (!taken.includes(name)) setter.set(target, name, value);
      },
    });
    this.ours.inject(context, carrier, setter);
  }

  extract(given: Context, carrier: unknown, getter: TextMapGetter = defaultTextMapGetter): Context {
    const taken = this.ours.fields();
    const own = this.ours.extract(given, carrier, getter);
    let both = this.theirs.extract(own, carrier, {
      keys: (source: unknown): string[] => getter.keys(source),
      get: (source: unknown, name: string): string | string[] | undefined =>
        taken.includes(name) ? undefined : getter.get(source, name),
    });
    if (both === own) return own;
    const [caller, other] = [trace.getSpan(own), trace.getSpan(both)];
    // Where both name the same span, theirs is kept for its trace state.
    if (caller !== undefined && caller.spanContext().spanId !== other?.spanContext().spanId)
      both = trace.setSpan(both, caller);
    const [baggage, more] = [propagation.getBaggage(own), propagation.getBaggage(both)];
    if (baggage === undefined || more === undefined || baggage === more) return both;
    return propagation.setBaggage(both, Baggage.fromOtel(more).with(Baggage.fromOtel(baggage)));
  }

  fields(): string[] {
    return [...new Set([...this.ours.fields(), ...this.theirs.fields()])];
  }
}

/** Has the other SDK's instrumentations read and write the tracer's headers beside its own. */
export function addToGlobalPropagator(ours: TextMapPropagator): void {
  const globals = apiGlobals();
  const theirs = globals?.propagation as TextMapPropagator | undefined;
  if (globals === undefined || theirs === ours || JOINED in Object(theirs)) return;
  globals.propagation = theirs === undefined ? ours : new JoinedPropagator(ours, theirs);
}

export function removeFromGlobalPropagator(): void {
  const globals = apiGlobals();
  if (globals !== undefined && JOINED in Object(globals.propagation))
    globals.propagation = (globals.propagation as JoinedPropagator)[JOINED];
}
