// Spans in OTLP's model, as the stock serializer reads them.
import type { Link, SpanContext as OtelSpanContext } from '@opentelemetry/api';
import type { TimedEvent } from '../../src/otel-types';
import { Id } from '../../src/context/id';
import { Span, type SpanOwner } from '../../src/span/span';
import type { Limiter } from '../../src/values/limits';
import { toTags } from '../../src/values/tags';
import { markedAsCut, type OtlpEvent, type OtlpLink, type OtlpSpan } from './otlp-span';
import { OtlpValues } from './otlp-values';
import type { FinishedSpan } from './wire-span';

const HAS_IS_REMOTE = 0x100;
const IS_REMOTE = 0x200;

function toFlags(traceFlags: number, isRemote: boolean | undefined): number {
  return (traceFlags & 0xff) | HAS_IS_REMOTE | (isRemote ? IS_REMOTE : 0);
}

function toIds(context: OtelSpanContext): Pick<OtlpLink, 'traceId' | 'spanId' | 'traceState'> {
  return {
    traceId: Id.from(context.traceId, 32) ?? Id.ZERO,
    spanId: Id.from(context.spanId, 16) ?? Id.ZERO,
    traceState: context.traceState?.serialize() ?? '',
  };
}

/** A span that came as a Thrift object has only Jaeger's fields, and a `Span` knows how OTel reads those. */
function toSpan(finished: FinishedSpan, limiter: Limiter): Span {
  if (finished instanceof Span) return finished;
  const { operationName, startMs, durationMs, references, tags, logs } = finished;
  const span = new Span(
    { recorder: { limiter } } as SpanOwner,
    operationName,
    finished.context(),
    startMs,
    references,
  );
  return Object.assign(span, { durationMs, tags, logs });
}

export function toOtlpSpan(finished: FinishedSpan, limiter: Limiter): OtlpSpan {
  const span = toSpan(finished, limiter);
  const values = new OtlpValues(limiter);
  const context = span.spanContext();
  const parent = span.parentSpanContext;
  const converted: OtlpSpan = {
    ...toIds(context),
    flags: toFlags(context.traceFlags, parent?.isRemote),
    parentId: Id.from(parent?.spanId, 16),
    name: values.text(span.name),
    kind: span.kind + 1,
    start: span.startTime,
    end: span.endTime,
    attributes: values.attributes(toTags(span.attributes)),
    droppedAttributes: span.droppedAttributesCount,
    events: span.events.map((event: TimedEvent): OtlpEvent => ({
      time: event.time,
      name: values.text(event.name),
      attributes: values.attributes(toTags(event.attributes)),
      droppedAttributes: event.droppedAttributesCount ?? 0,
    })),
    droppedEvents: span.droppedEventsCount,
    links: span.links.map((link: Link): OtlpLink => ({
      ...toIds(link.context),
      flags: toFlags(link.context.traceFlags, link.context.isRemote),
      attributes: values.attributes(toTags(link.attributes)),
      droppedAttributes: link.droppedAttributesCount ?? 0,
    })),
    droppedLinks: span.droppedLinksCount,
    statusCode: span.status.code,
    statusMessage: values.text(span.status.message ?? ''),
  };
  if (values.wasCut) converted.attributes = markedAsCut(converted.attributes);
  return converted;
}
