// The finished spans of an OpenTelemetry SDK in our terms.
import { SAMPLED_MASK } from '../src/constants';
import { Id } from '../src/context/id';
import { LocalTrace } from '../src/context/local-trace';
import { knownContext } from '../src/context/otel-span-contexts';
import { SpanReference } from '../src/context/references';
import { SpanContext } from '../src/context/span-context';
import type { ReadableSpan } from '../src/otel-types';
import { checkedTag } from '../src/span/otel-values';
import type { SpanRecord } from '../src/span/span-record';
import { toMs } from '../src/span/times';
import { type Tag, toText } from '../src/values/tags';

function toContext(span: ReadableSpan, sampled: boolean): SpanContext {
  const { traceId, spanId, traceState } = span.spanContext();
  const known = knownContext(span.spanContext());
  if (known?.isSampled() === sampled) return known;
  const parent = span.parentSpanContext && Id.fromPadded(span.parentSpanContext.spanId);
  const localTrace = new LocalTrace(undefined).settle(sampled ? SAMPLED_MASK : 0);
  localTrace.traceState = traceState;
  if (span.parentSpanContext?.isRemote) localTrace.remoteParent = parent;
  return SpanContext.of(Id.fromPadded(traceId), Id.fromPadded(spanId), parent, localTrace);
}

export function toSpanRecord(span: ReadableSpan, sampled: boolean): SpanRecord {
  const {
    attributes,
    droppedAttributesCount: tags,
    droppedEventsCount: logs,
    droppedLinksCount: references,
  } = span;
  const recordedTags: Tag[] = [];
  for (const key in attributes)
    if (attributes[key] !== undefined) recordedTags.push(checkedTag(key, attributes[key]));
  return {
    ids: toContext(span, sampled),
    operationName: toText(span.name),
    startMs: toMs(span.startTime),
    durationMs: Math.max(0, toMs(span.duration)),
    exactStart: span.startTime,
    exactEnd: span.endTime,
    recordedTags,
    recordedLogs: span.events,
    recordedReferences: span.links.map(SpanReference.fromLink),
    recordedKind: span.kind,
    recordedStatus: span.status,
    kindByTag: undefined,
    statusByTag: undefined,
    otelScope: span.instrumentationScope ?? { name: '' },
    dropped: tags || logs || references ? { tags, logs, references } : undefined,
  };
}
