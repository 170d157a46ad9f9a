// Another SDK's span tells only its ids and whether it is sampled. The rest of our context for it comes from
// the span that it is put over: the caller that it hangs from, the debug flag and the baggage.
import type { Span as OtelSpan } from '@opentelemetry/api';
import type { LocalTrace } from '../context/local-trace';
import { fromOtelSpanContext, knownContext } from '../context/otel-span-contexts';
import type { SpanContext } from '../context/span-context';
import { shared } from '../runtime/shared';

/** Nothing tells us when such a span ends, so it is asked. */
const requestSpans = shared('foreign requests', (): WeakMap<LocalTrace, OtelSpan> => new WeakMap());

function inherit(own: SpanContext, above: SpanContext): void {
  const { traceState, hasRandomId } = own.localTrace;
  const { localTrace } = above;
  const isAlike = own.isSampled() === above.isSampled() && traceState === localTrace.traceState;
  own.localTrace =
    isAlike && !above.remote
      ? localTrace
      : Object.assign(localTrace.fork(own.isSampled(), undefined), { traceState, hasRandomId });
  own.parent = above.span;
  own.heldBaggage = above.currentBaggage();
}

function contextToAdopt(span: OtelSpan): SpanContext | undefined {
  try {
    const otelIds = span.spanContext();
    return otelIds.isRemote || knownContext(otelIds) ? undefined : fromOtelSpanContext(otelIds);
  } catch {
    // It is no span at all.
    return undefined;
  }
}

/** `active` is what was active before, and `extracted` what our propagator has read into the same context. */
export function adoptForeignSpan(
  span: OtelSpan,
  active: SpanContext | undefined,
  extracted: SpanContext | undefined,
): void {
  const own = contextToAdopt(span);
  if (own === undefined || own.parent !== undefined || own.span?.equals(active?.span)) return;
  // The SDK's own propagator may have read the same caller again, without Jaeger's flags.
  const above = active === undefined || extracted?.span?.equals(active.span) ? extracted : active;
  if (above === undefined) return;
  if (above.trace?.equals(own.trace)) inherit(own, above);
  if (!above.remote) return;
  own.localTrace.localRoot = own.span;
  own.localTrace.root = 'request';
  requestSpans.set(own.localTrace, span);
}

export function isForeignRequestOver(localTrace: LocalTrace): boolean {
  return (requestSpans.get(localTrace) as { ended?: boolean } | undefined)?.ended === true;
}
