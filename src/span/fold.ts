// From the fields of OTel's `ReadableSpan` to a span's record.
import type { Attributes, HrTime, SpanKind, SpanStatus } from '@opentelemetry/api';
import { ownValue, type Tag } from '../values/tags';
import { attributeTag, isSameValue, snapshot } from './otel-values';
import { forgetFieldTag, isFieldTag, type SpanRecord } from './span-record';
import { endTimeOf, isHrTime, startTimeOf, timeBetween, toMs } from './times';

export function isObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}

export function isKind(value: unknown): value is SpanKind {
  return typeof value === 'number';
}

export function isStatus(value: unknown): value is SpanStatus {
  return typeof (value as SpanStatus | null | undefined)?.code === 'number';
}

export function isResource(value: unknown): boolean {
  return isObject(value) && 'attributes' in (value as object);
}

/**
 * Makes the tags say what the attributes say. A tag whose attribute is as it was filled in stays as it was
 * given, repeats included. Without `filled`, each tag's own value was.
 */
export function foldAttributes(
  span: SpanRecord,
  attributes: Attributes,
  filled: Map<string, unknown> | undefined,
): void {
  const { tags } = span;
  let edited: Set<string> | undefined;
  let kept = 0;
  let found = 0;
  for (let i = 0; i < tags.length; i++) {
    const tag = tags[i];
    const { key } = tag;
    const before = filled !== undefined ? filled.get(key) : isFieldTag(span, tag) ? undefined : tag.value;
    const value = before !== undefined && attributes[key] === before ? before : ownValue(attributes, key);
    if (value !== undefined) found++;
    if (isSameValue(value, before)) {
      tags[kept++] = tag;
      continue;
    }
    forgetFieldTag(span, key);
    if (value !== undefined && !edited?.has(key)) tags[kept++] = attributeTag(key, value);
    if (value !== undefined || filled !== undefined) (edited ??= new Set()).add(key);
  }
  while (tags.length > kept) tags.pop();
  if (filled !== undefined)
    for (const key of edited ?? []) filled.set(key, snapshot(ownValue(attributes, key)));
  if (filled !== undefined || Object.keys(attributes).length > found)
    addNewAttributes(tags, attributes, filled);
}

function addNewAttributes(tags: Tag[], attributes: Attributes, filled?: Map<string, unknown>): void {
  const present = new Set(tags.map((tag: Tag): string => tag.key));
  for (const [key, value] of Object.entries(attributes)) {
    if (value === undefined || present.has(key) || isSameValue(value, filled?.get(key))) continue;
    tags.push(attributeTag(key, value));
    filled?.set(key, snapshot(value));
  }
}

function isMoved(time: unknown, own: HrTime): time is HrTime {
  return isHrTime(time) && (time[0] !== own[0] || time[1] !== own[1]);
}

/** A time that is none, or the end of an open span, changes nothing. */
export function foldTimes(span: SpanRecord, givenStart: unknown, givenEnd: unknown): void {
  const ownStart = startTimeOf(span);
  const ownEnd = span.durationMs === undefined ? undefined : endTimeOf(span, ownStart);
  const start = isMoved(givenStart, ownStart) ? givenStart : ownStart;
  const end = ownEnd !== undefined && isMoved(givenEnd, ownEnd) ? givenEnd : ownEnd;
  if (start === ownStart && end === ownEnd) return;
  span.exactStart = [start[0], start[1]];
  span.startMs = toMs(start);
  if (end === undefined) return;
  span.exactEnd = [end[0], end[1]];
  span.durationMs = Math.max(0, toMs(timeBetween(start, end)));
}
