import {
  createTraceState,
  INVALID_SPANID,
  INVALID_TRACEID,
  type SpanContext as OtelSpanContext,
  type TraceState,
} from '@opentelemetry/api';
import { SAMPLED_MASK } from '../constants';
import { Id } from './id';
import { SamplingState } from './local-trace';
import { SpanContext } from './span-context';

// An OTel span context has no room for the debug flag, baggage or a shared state, so ours is kept beside it.
const twins = new WeakMap<OtelSpanContext, SpanContext>();

/**
 * Carries our context from the sampler to the span that the SDK then makes. The trace state is the only
 * object that the SDK passes on to a span that does not record. On the wire this is the real trace state.
 */
export class ContextCarrier implements TraceState {
  readonly #context: SpanContext;

  constructor(
    context: SpanContext,
    readonly real: TraceState | undefined,
  ) {
    this.#context = context;
  }

  /** The sampler runs before the span has an id. It is filled in here. */
  contextOf(trace: Id, span: Id): SpanContext | undefined {
    const planned = this.#context;
    if (!trace.equals(planned.trace)) return undefined;
    if (planned.state.localRoot === planned.span) planned.state.localRoot = span;
    planned.span = span;
    return planned.withBaggage(planned.items);
  }

  get(key: string): string | undefined {
    return this.real?.get(key);
  }

  set(key: string, value: string): TraceState {
    return new ContextCarrier(this.#context, (this.real ?? createTraceState()).set(key, value));
  }

  unset(key: string): TraceState {
    return new ContextCarrier(this.#context, this.real?.unset(key));
  }

  serialize(): string {
    return this.real?.serialize() ?? '';
  }
}

export function realTraceState(traceState: TraceState | undefined): TraceState | undefined {
  return traceState instanceof ContextCarrier ? traceState.real : traceState;
}

export function toOtelSpanContext(context: SpanContext): OtelSpanContext {
  const twin: OtelSpanContext = {
    traceId: context.trace?.toPadded(32) ?? INVALID_TRACEID,
    spanId: context.span?.toPadded(16) ?? INVALID_SPANID,
    traceFlags: context.state.bits & SAMPLED_MASK,
  };
  if (context.remote) twin.isRemote = true;
  if (context.state.traceState !== undefined) twin.traceState = context.state.traceState;
  twins.set(twin, context);
  return twin;
}

/** Our context for an OTel one, if our tracer or sampler had a hand in it. */
export function knownContext(given: OtelSpanContext): SpanContext | undefined {
  return given.traceState instanceof ContextCarrier ? fromOtelSpanContext(given) : twins.get(given);
}

/** Our context for an OTel one, always the same object. Undefined if it is invalid. */
export function fromOtelSpanContext(given: OtelSpanContext): SpanContext | undefined {
  let context = twins.get(given);
  if (context !== undefined) return context;
  const trace = Id.fromPadded(given.traceId);
  const span = Id.parse(given.spanId.toLowerCase(), 16);
  if (trace === undefined || span === undefined || trace.isZero() || span.isZero()) return undefined;

  if (given.traceState instanceof ContextCarrier) context = given.traceState.contextOf(trace, span);
  if (context === undefined) {
    context = SpanContext.of(trace, span, undefined, new SamplingState(span));
    context.state.setFlags(given.traceFlags & SAMPLED_MASK);
    context.state.final = true;
    context.state.traceState = realTraceState(given.traceState);
    if (given.isRemote) context.markRemote();
  }
  twins.set(given, context);
  return context;
}
