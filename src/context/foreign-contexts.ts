import type { Span as OtelSpan, SpanContext as OtelSpanContext } from '@opentelemetry/api';
import type * as opentracing from 'opentracing';
import { fromOtelSpanContext } from './otel-span-contexts';
import { SpanContext } from './span-context';

/** A span or a span context of either API, from any tracer. */
export type SpanLike = opentracing.Span | opentracing.SpanContext | OtelSpan | OtelSpanContext;

/** Every member by which a foreign span or context is recognised. */
interface Foreign {
  context(): unknown;
  spanContext(): unknown;
  /** OpenTelemetry's OpenTracing shim. */
  getSpanContext(): OtelSpanContext;
  getBaggage(): { getAllEntries(): [string, { value: string }][] };
  traceFlags: unknown;
  toTraceId(): string;
  toSpanId(): string;
  /** jaeger-client, or another copy of this package. */
  traceIdStr: string;
  spanIdStr: string;
  parentIdStr: string;
  flags: unknown;
  baggage: Record<string, string>;
  debugId: string;
  samplingFinalized: boolean;
  isRemote(): boolean;
}

function fromForeignContext(given: Partial<Foreign>): SpanContext | undefined {
  if (typeof given.traceFlags === 'number') return fromOtelSpanContext(given as unknown as OtelSpanContext);
  if (typeof given.getSpanContext === 'function') {
    const entries = given.getBaggage?.().getAllEntries() ?? [];
    const items = Object.fromEntries(entries.map(([key, { value }]): [string, string] => [key, value]));
    return (fromOtelSpanContext(given.getSpanContext()) ?? new SpanContext()).withBaggage(items);
  }
  if (typeof given.flags === 'number') {
    const { traceIdStr, spanIdStr, parentIdStr, flags, baggage, debugId } = given;
    const context = SpanContext.withStringIds(traceIdStr, spanIdStr, parentIdStr, flags, baggage, debugId);
    context.state.flagsGiven = context.isValid;
    context.state.final = context.isValid && given.samplingFinalized === true;
    return given.isRemote?.() ? context.markRemote() : context;
  }
  // Of any other tracer only the ids are known, so our sampler decides.
  const context = new SpanContext(given.toTraceId?.(), given.toSpanId?.());
  return context.isValid ? context.markRemote() : undefined;
}

/** Our context for whatever a caller offers as one. Undefined if there is nothing to go by. */
export function toSpanContext(given: unknown): SpanContext | undefined {
  if (typeof given !== 'object' || given === null) return undefined;
  try {
    if (given instanceof SpanContext) return given;
    const span = given as Partial<Foreign>;
    let context: unknown = given;
    if (typeof span.context === 'function') context = span.context();
    else if (typeof span.spanContext === 'function') context = span.spanContext();
    return context instanceof SpanContext ? context : fromForeignContext(context as Partial<Foreign>);
  } catch {
    return undefined;
  }
}
