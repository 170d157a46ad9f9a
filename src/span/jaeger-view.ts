// A span's fields, events and links as Jaeger's tags, logs and references.
import type { Attributes } from '@opentelemetry/api';
import type { SpanReference } from '../context/references';
import type { InstrumentationScope, TimedEvent } from '../otel-types';
import type { Log, Tag } from '../values/tags';
import {
  ERROR,
  ERROR_TAG,
  INTERNAL,
  isFieldTag,
  isLog,
  KIND_NAMES,
  KIND_TAG,
  OK,
  type SpanRecord,
  UNSET,
} from './span-record';
import { toMs } from './times';

export const STATUS_CODE_TAG = 'otel.status_code';
export const STATUS_DESCRIPTION_TAG = 'otel.status_description';
export const SCOPE_NAME_TAG = 'otel.scope.name';

export interface JaegerView {
  tags: Tag[];
  logs: Log[];
  references: SpanReference[];
}

export function addAttributes(tags: Tag[], attributes: Attributes | undefined): Tag[] {
  for (const key in attributes) {
    const value = attributes[key];
    if (value !== undefined && value !== null) tags.push({ key, value });
  }
  return tags;
}

export function toLog(entry: Log | TimedEvent): Log {
  if (isLog(entry)) return entry;
  const { name, attributes, time, droppedAttributesCount } = entry;
  const fields: Tag[] = [];
  if (attributes?.event === undefined) fields.push({ key: 'event', value: name });
  addAttributes(fields, attributes);
  if (droppedAttributesCount)
    fields.push({ key: 'otel.dropped_attributes_count', value: droppedAttributesCount });
  return { timestamp: toMs(time), fields };
}

function addScope(
  tags: Tag[],
  { name, version, attributes }: InstrumentationScope & { attributes?: Attributes },
): void {
  addAttributes(tags, attributes);
  if (name) tags.push({ key: SCOPE_NAME_TAG, value: name });
  if (version) tags.push({ key: 'otel.scope.version', value: version });
  if (name) tags.push({ key: 'otel.library.name', value: name });
  if (version) tags.push({ key: 'otel.library.version', value: version });
}

/** The tags for what OpenTracing's own tags do not say already. */
export function fieldTags(span: SpanRecord): Tag[] {
  const { recordedKind: kind, recordedStatus: status, otelScope, dropped } = span;
  const tags: Tag[] = [];
  if (kind !== INTERNAL && kind !== span.kindByTag && KIND_NAMES[kind])
    tags.push({ key: KIND_TAG, value: KIND_NAMES[kind] });
  if (status !== undefined && status.code !== UNSET && status.code !== span.statusByTag) {
    tags.push({ key: STATUS_CODE_TAG, value: status.code === ERROR ? 'ERROR' : 'OK' });
    if (status.message) tags.push({ key: STATUS_DESCRIPTION_TAG, value: status.message });
    if (status.code === ERROR) tags.push({ key: ERROR_TAG, value: true });
  }
  if (otelScope !== undefined) addScope(tags, otelScope);
  if (otelScope !== undefined && dropped !== undefined) {
    if (dropped.tags) tags.push({ key: 'otel.dropped_attributes_count', value: dropped.tags });
    if (dropped.logs) tags.push({ key: 'otel.dropped_events_count', value: dropped.logs });
    if (dropped.references) tags.push({ key: 'otel.dropped_links_count', value: dropped.references });
  }
  const traceState = span.ids.localTrace.traceState?.serialize();
  if (traceState) tags.push({ key: 'w3c.tracestate', value: traceState });
  return tags;
}

function isOutdated(span: SpanRecord, tag: Tag, added: Tag[]): boolean {
  const { key } = tag;
  if (key === KIND_TAG && span.kindByTag !== span.recordedKind && isFieldTag(span, tag)) return true;
  if (key === ERROR_TAG && span.statusByTag !== span.recordedStatus?.code && isFieldTag(span, tag))
    return true;
  if (tag.value === null && span.otelScope !== undefined) return true;
  for (const other of added) if (other.key === key) return true;
  return false;
}

/** Whether its tags say all that Jaeger needs, as for a span that only OpenTracing code has touched. */
export function needsNoFieldTags(span: SpanRecord): boolean {
  return (
    span.otelScope === undefined &&
    span.recordedKind === (span.kindByTag ?? INTERNAL) &&
    (span.recordedStatus?.code ?? UNSET) === (span.statusByTag ?? UNSET) &&
    span.ids.localTrace.traceState === undefined
  );
}

/** Whether nothing but its kind, its status code and its scope decides the `fieldTags`. */
export function hasUsualFields(span: SpanRecord): boolean {
  const status = span.recordedStatus;
  return (
    span.kindByTag === undefined &&
    span.statusByTag === undefined &&
    span.dropped === undefined &&
    KIND_NAMES[span.recordedKind] !== undefined &&
    (status === undefined || (!status.message && (status.code === UNSET || status.code === OK))) &&
    span.ids.localTrace.traceState === undefined
  );
}

/** Whether the span's own lists are Jaeger's as they stand. */
export function isJaegerAlready(span: SpanRecord): boolean {
  return (
    needsNoFieldTags(span) && span.recordedLogs.every(isLog) && span.recordedReferences.every(pointsAtSpan)
  );
}

export function pointsAtSpan(reference: SpanReference): boolean {
  return reference.referencedContext().isValid;
}

export function toJaegerLogs(span: SpanRecord): Log[] {
  const logs = span.recordedLogs;
  return logs.every(isLog) ? logs : logs.map(toLog);
}

export function toJaegerView(span: SpanRecord): JaegerView {
  const added = fieldTags(span);
  const tags: Tag[] = [];
  for (const tag of span.recordedTags) if (!isOutdated(span, tag, added)) tags.push(tag);
  for (const tag of added) tags.push(tag);
  const references = span.recordedReferences;
  return {
    tags,
    logs: toJaegerLogs(span),
    references: references.length > 0 ? references.filter(pointsAtSpan) : references,
  };
}
