// Jaeger has no fields for a span's kind, status, scope, dropped counts and trace state. Field tags stand for them.
import type { Attributes, SpanStatus } from '@opentelemetry/api';
import type { InstrumentationScope } from '../otel-types';
import { type Tag, type TagMap, toTagMap, toText } from '../values/tags';
import { addAttributes } from './otel-values';
import {
  ERROR,
  ERROR_TAG,
  INTERNAL,
  isFieldTag,
  KIND_NAMES,
  KIND_TAG,
  kindOfTag,
  OK,
  type SpanRecord,
  statusOfTag,
  UNSET,
} from './span-record';

export const STATUS_CODE_TAG = 'otel.status_code';
export const STATUS_DESCRIPTION_TAG = 'otel.status_description';
export const SCOPE_NAME_TAG = 'otel.scope.name';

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
  const { kind, status, scope, dropped } = span;
  const tags: Tag[] = [];
  if (kind !== INTERNAL && kind !== span.kindByTag && KIND_NAMES[kind])
    tags.push({ key: KIND_TAG, value: KIND_NAMES[kind] });
  if (status !== undefined && status.code !== UNSET && status.code !== span.statusByTag) {
    tags.push({ key: STATUS_CODE_TAG, value: status.code === ERROR ? 'ERROR' : 'OK' });
    if (status.message) tags.push({ key: STATUS_DESCRIPTION_TAG, value: status.message });
    if (status.code === ERROR) tags.push({ key: ERROR_TAG, value: true });
  }
  if (scope !== undefined) addScope(tags, scope);
  if (scope !== undefined && dropped !== undefined) {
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
  if (key === KIND_TAG && span.kindByTag !== span.kind && isFieldTag(span, tag)) return true;
  if (key === ERROR_TAG && span.statusByTag !== span.status?.code && isFieldTag(span, tag)) return true;
  if (tag.value === null && span.scope !== undefined) return true;
  return added.some((other: Tag): boolean => other.key === key);
}

/** Whether its tags say all that Jaeger needs, as for a span that only OpenTracing code has touched. */
export function needsNoFieldTags(span: SpanRecord): boolean {
  return (
    span.spelledOut !== undefined ||
    (span.scope === undefined &&
      span.kind === (span.kindByTag ?? INTERNAL) &&
      (span.status?.code ?? UNSET) === (span.statusByTag ?? UNSET) &&
      span.ids.localTrace.traceState === undefined)
  );
}

/** The tags as Jaeger gets them. */
export function withFieldTags(span: SpanRecord): Tag[] {
  if (needsNoFieldTags(span)) return span.tags;
  const added = fieldTags(span);
  return span.tags.filter((tag: Tag): boolean => !isOutdated(span, tag, added)).concat(added);
}

/** Puts the field tags into the list, for old code that reads a finished span and may change what it finds. */
export function spellOut(span: SpanRecord): void {
  if (needsNoFieldTags(span)) return;
  span.tags = withFieldTags(span);
  span.spelledOut = fieldTags(span).map((tag: Tag): string => tag.key);
}

function statusOfTags(tags: TagMap): SpanStatus | undefined {
  const named = tags[STATUS_CODE_TAG];
  const code = statusOfTag(tags[ERROR_TAG]) ?? (named === 'ERROR' ? ERROR : named === 'OK' ? OK : undefined);
  if (code === undefined) return undefined;
  const message = tags[STATUS_DESCRIPTION_TAG];
  return message === undefined ? { code } : { code, message: toText(message) };
}

/** Which tags of a span that comes in Jaeger's form stand for its kind and status. */
export function fieldKeysOf(tags: readonly Tag[]): string[] {
  const given = toTagMap(tags);
  return [
    ...(kindOfTag(given[KIND_TAG]) === undefined ? [] : [KIND_TAG]),
    ...(statusOfTag(given[ERROR_TAG]) === undefined ? [] : [ERROR_TAG]),
    ...(statusOfTags(given) === undefined ? [] : [STATUS_CODE_TAG, STATUS_DESCRIPTION_TAG]),
  ];
}

/** The reverse of `spellOut`. It reads the kind and the status from the tags, as old code has left them. */
export function withoutFieldTags(span: SpanRecord): Pick<SpanRecord, 'tags' | 'kind' | 'status'> {
  const keys = span.spelledOut ?? [];
  const given = toTagMap(span.tags.filter((tag: Tag): boolean => keys.includes(tag.key)));
  return {
    tags: span.tags.filter((tag: Tag): boolean => !keys.includes(tag.key)),
    kind: keys.includes(KIND_TAG) ? (kindOfTag(given[KIND_TAG]) ?? INTERNAL) : span.kind,
    status: keys.includes(STATUS_CODE_TAG) ? statusOfTags(given) : span.status,
  };
}
