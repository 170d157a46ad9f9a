// OpenTracing's values and logs in OpenTelemetry's terms.
import { types } from 'node:util';
import type { Attributes, AttributeValue } from '@opentelemetry/api';
import type { TimedEvent } from '../otel-types';
import type { PrintBudget } from '../limits/limits';
import { type Log, readProperty, setProperty, type Tag, toTagMap } from '../values/tags';
import { errorType, isError } from '../values/value-printer';
import { isLog, type SpanRecord } from './span-record';
import { toHrTime } from './times';

const EXCEPTION_FIELDS = new Map([
  ['error.kind', 'exception.type'],
  ['message', 'exception.message'],
  ['stack', 'exception.stacktrace'],
]);

/** The tag that `setAttribute` makes for a value that is no primitive. That value is a checked copy already. */
export class CheckedTag implements Tag {
  constructor(
    public key: string,
    public value: unknown,
  ) {}
}

export function checkedTag(key: string, value: unknown): Tag {
  return typeof value === 'object' ? new CheckedTag(key, value) : { key, value };
}

function isCallersObject(tag: Tag): boolean {
  return typeof tag.value === 'object' && !(tag instanceof CheckedTag);
}

/** OpenTracing's tags and logs keep objects as they were given, and their owner may still change them. */
export function holdsCallersObjects({ recordedTags, recordedLogs }: SpanRecord): boolean {
  return (
    recordedTags.some(isCallersObject) ||
    recordedLogs.some((entry): boolean => isLog(entry) && entry.fields.some(isCallersObject))
  );
}

function isPrimitiveList(value: unknown): value is string[] {
  if (!Array.isArray(value) || value.length > 10_000) return false;
  const type = typeof value[0];
  const uniform = value.every((item: unknown): boolean => typeof item === type);
  return uniform && (value.length === 0 || type === 'string' || type === 'number' || type === 'boolean');
}

export function toAttributeValue(tag: Tag, budget: PrintBudget): AttributeValue {
  const { value } = tag;
  if (typeof value === 'string') return budget.text(value);
  if (typeof value === 'number' || typeof value === 'boolean') return value;
  if (tag instanceof CheckedTag) return value as AttributeValue;
  if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) return Number(value);
  try {
    if (isPrimitiveList(value)) return [...value];
    // Not in API 1.9's type, but the OTLP exporters of both SDKs send it as bytes.
    if (types.isUint8Array(value)) return budget.copyBytes(value) as unknown as AttributeValue;
  } catch {
    // A hostile proxy; the printer copes with it.
  }
  return budget.print(value);
}

export function toAttributes(tags: readonly Tag[], budget: PrintBudget): Attributes {
  const attributes: Attributes = {};
  for (const tag of tags) {
    if (tag.value !== undefined) setProperty(attributes, tag.key, toAttributeValue(tag, budget));
  }
  return attributes;
}

/** The fields of a log, with the type, message and stack of its `error.object` spelled out beside it. */
export function withErrorFields(fields: Tag[]): Tag[] {
  const error = fields.find((field: Tag): boolean => field.key === 'error.object')?.value;
  if (!isError(error)) return fields;
  const details: Tag[] = [
    { key: 'error.kind', value: errorType(error) },
    { key: 'message', value: readProperty(error, 'message') },
    { key: 'stack', value: readProperty(error, 'stack') },
  ];
  const given = toTagMap(fields);
  return fields.concat(
    details.filter(({ key, value }: Tag): boolean => value !== undefined && !(key in given)),
  );
}

function toExceptionFields(fields: Tag[]): Tag[] {
  const given = toTagMap(fields);
  const error = given['error.object'];
  const spelledOut = withErrorFields(fields).filter(
    (field: Tag): boolean => !isError(error) || field.value !== error,
  );
  const renamed = spelledOut.map(({ key, value }: Tag): Tag => ({
    key: EXCEPTION_FIELDS.get(key) ?? key,
    value,
  }));
  // The error's own message wins, and the log's stays beside it.
  if (isError(error) && 'message' in given) {
    renamed.push({ key: 'message', value: given.message });
    renamed.push({ key: 'exception.message', value: readProperty(error, 'message') });
  }
  return renamed;
}

export function logToEvent(log: Log, budget: PrintBudget): TimedEvent {
  const event = log.fields.find((field: Tag): boolean => field.key === 'event')?.value;
  let name = event === undefined ? 'log' : budget.print(event);
  let fields = log.fields.filter((field: Tag): boolean => field.key !== 'event');
  if (name === 'error') {
    name = 'exception';
    fields = toExceptionFields(fields);
  }
  return {
    name,
    attributes: toAttributes(fields, budget),
    time: toHrTime(log.timestamp),
    droppedAttributesCount: 0,
  };
}
