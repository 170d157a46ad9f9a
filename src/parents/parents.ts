import {
  type Context,
  createContextKey,
  propagation,
  type Span as OtelSpan,
  trace,
} from '@opentelemetry/api';
import type { BaggageItems } from '../baggage/baggage';
import { toSpanContext } from '../context/foreign-contexts';
import { isSuppressed } from '../runtime/untraced';
import { SpanContext } from '../context/span-context';
import { activeContext, NO_CONTEXT } from './active-context';
import { LiveBaggage, toEntries, withOtelBaggage } from '../baggage/baggage-bridge';
import { toOtelSpanContext } from '../context/otel-span-contexts';

/** What our propagator read. Without ids it may still hold a debug id or a B3 sampling state. */
export const EXTRACTED = createContextKey('jaeger-otel-bridge extracted context');

// OpenTracing baggage cannot get lost with the context: a span keeps all of it where OTel has none.
function withSpanBaggage(ids: SpanContext, otelContext: Context): SpanContext {
  const baggage = propagation.getBaggage(otelContext);
  return baggage === undefined ? ids : withOtelBaggage(ids, baggage);
}

/** What an OTel context offers a new span: a parent, or no ids but perhaps baggage and a debug id. */
export function parentIn(otelContext: Context): SpanContext | undefined {
  const span = trace.getSpan(otelContext);
  const ids = toSpanContext(span);
  const baggage = propagation.getBaggage(otelContext);
  if (ids !== undefined) {
    return span !== undefined && 'context' in span
      ? withSpanBaggage(ids, otelContext)
      : withOtelBaggage(ids, baggage);
  }
  const extracted = otelContext.getValue(EXTRACTED);
  if (extracted instanceof SpanContext && !extracted.isValid) return withOtelBaggage(extracted, baggage);
  return baggage === undefined ? undefined : withOtelBaggage(new SpanContext(), baggage);
}

function neverSampled(): SpanContext {
  return SpanContext.withStringIds(null, null, null, 0);
}

/** The parent of an OpenTracing span of a registered tracer, given the one that its caller named. */
export function joinActiveContext(named: SpanContext | undefined): SpanContext | undefined {
  const otelContext = activeContext();
  if (otelContext === NO_CONTEXT) return named;
  if (named?.isValid) {
    const active = toSpanContext(trace.getSpan(otelContext));
    if (active === undefined) return named;
    if (active.span === named.span) return withSpanBaggage(named, otelContext);
    // Old middleware extracts headers that an OTel server span has already used.
    const alreadyUsed =
      named.remote && named.span?.equals(active.state.remoteParent) && named.trace?.equals(active.trace);
    if (!alreadyUsed) return named;
  } else if (isSuppressed(otelContext)) {
    return neverSampled();
  }
  const active = parentIn(otelContext);
  if (active === undefined || named === undefined) return active ?? named;
  const items =
    named.items && active.items ? { ...named.items, ...active.items } : (named.items ?? active.items);
  const parent = (active.isValid ? active : named).withBaggage(items);
  parent.inheritedItems = active.inheritedItems;
  parent.debugId = named.debugId || active.debugId;
  return parent;
}

/** An OTel context in which a span or context of either API is the active one, with its baggage. */
export function contextWithSpan(outer: Context, span: unknown): Context {
  const ids = toSpanContext(span);
  if (ids === undefined) return outer;
  const isOtelSpan = typeof (span as Partial<OtelSpan>).spanContext === 'function';
  const otelSpan = isOtelSpan ? (span as OtelSpan) : trace.wrapSpanContext(toOtelSpanContext(ids));
  const entries = toEntries(withSpanBaggage(ids, outer).items, propagation.getBaggage(outer));
  const baggage = new LiveBaggage((): BaggageItems | undefined => toSpanContext(span)?.items, entries);
  return propagation.setBaggage(trace.setSpan(outer, otelSpan), baggage);
}

/** The context that a processor's `onStart` expects. It is made on demand: most spans never need it. */
export function parentContextOf(
  outer: Context,
  parent: SpanContext | undefined,
  childOf: unknown,
): () => Context {
  return (): Context => {
    // Processors read the parent's attributes, so the span itself goes in where it is at hand.
    const isParent = (span: unknown): boolean =>
      parent?.isValid === true && toSpanContext(span)?.span === parent.span;
    const context = contextWithSpan(outer, [trace.getSpan(outer), childOf].find(isParent) ?? parent);
    return parent?.isValid ? context : trace.deleteSpan(context);
  };
}
