import {
  type Attributes,
  type AttributeValue,
  type HrTime,
  type Link,
  type SpanContext as OtelSpanContext,
  SpanKind,
  type SpanStatus,
  SpanStatusCode,
} from '@opentelemetry/api';
import type { TimedEvent } from '@opentelemetry/sdk-trace';
import type { Limiter } from '../values/limits';
import type { SpanReference } from '../context/references';
import type { SpanContext } from '../context/span-context';
import { type Log, readProperty, setProperty, type Tag, toTagMap, toText } from '../values/tags';
import { errorType, isError } from '../values/value-printer';
import { toOtelSpanContext } from '../context/otel-span-contexts';

/** The `span.kind` tag of each OTel kind, by its number. */
export const KIND_NAMES: readonly string[] = ['internal', 'server', 'client', 'producer', 'consumer'];
export const STATUS_CODE_TAG = 'otel.status_code';
export const STATUS_DESCRIPTION_TAG = 'otel.status_description';
export const REFERENCE_TYPE_ATTRIBUTE = 'opentracing.ref_type';

const EXCEPTION_FIELDS = new Map([
  ['error.kind', 'exception.type'],
  ['message', 'exception.message'],
  ['stack', 'exception.stacktrace'],
]);

export function toHrTime(ms: number): HrTime {
  const micros = Math.round(ms * 1000);
  return [Math.floor(micros / 1e6), (micros % 1e6) * 1000];
}

function isPrimitiveList(value: unknown): value is string[] {
  if (!Array.isArray(value) || value.length > 10_000) return false;
  const type = typeof value[0];
  const uniform = value.every((item: unknown): boolean => typeof item === type);
  return uniform && (value.length === 0 || type === 'string' || type === 'number' || type === 'boolean');
}

export function toAttributeValue(value: unknown, limiter: Limiter): AttributeValue {
  if (typeof value === 'number' || typeof value === 'boolean') return value;
  if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) return Number(value);
  try {
    if (isPrimitiveList(value)) return [...value];
    if (Buffer.isBuffer(value))
      return limiter.print(value.toString('base64', 0, limiter.limits.maxValueLength));
  } catch {
    // A hostile proxy; the printer copes with it.
  }
  return limiter.print(value);
}

export function toAttributes(tags: readonly Tag[], limiter: Limiter): Attributes {
  const attributes: Attributes = {};
  for (const { key, value } of tags) {
    if (value !== undefined) setProperty(attributes, key, toAttributeValue(value, limiter));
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

/**
 * An OpenTracing span as OTel reads it. Made on first use, and brought up to date by reading only what
 * is new, so that a processor's changes to `attributes` last.
 */
export class SpanView {
  readonly attributes: Attributes = {};
  readonly events: TimedEvent[] = [];
  readonly links: Link[] = [];
  kind = SpanKind.INTERNAL;
  status: SpanStatus = { code: SpanStatusCode.UNSET };
  /** Processors may still hold an ended span, so it no longer changes. */
  frozen = false;
  private tagsRead = 0;
  private logsRead = 0;
  private referencesRead = 0;
  private twin: { of: SpanContext; context: OtelSpanContext } | undefined;

  constructor(private readonly limiter: Limiter) {}

  readTags(tags: readonly Tag[]): this {
    while (!this.frozen && this.tagsRead < tags.length) this.applyTag(tags[this.tagsRead++]);
    return this;
  }

  readLogs(logs: readonly Log[]): this {
    while (!this.frozen && this.logsRead < logs.length) this.events.push(this.toEvent(logs[this.logsRead++]));
    return this;
  }

  readReferences(references: readonly SpanReference[]): this {
    while (!this.frozen && this.referencesRead < references.length) {
      const reference = references[this.referencesRead++];
      const attributes = reference.attributes ?? { [REFERENCE_TYPE_ATTRIBUTE]: reference.type() };
      this.links.push({ context: toOtelSpanContext(reference.referencedContext()), attributes });
    }
    return this;
  }

  /** Old code changes ids and sampling after the start, so the kept object is checked each time. */
  spanContext(ids: SpanContext): OtelSpanContext {
    const seen = this.twin?.of;
    const unchanged = seen?.trace === ids.trace && seen?.span === ids.span && seen?.items === ids.items;
    if (this.twin === undefined || (!unchanged && !this.frozen)) {
      const snapshot = ids.withBaggage(ids.items);
      this.twin = { of: snapshot, context: toOtelSpanContext(snapshot) };
    }
    if (!this.frozen) this.twin.context.traceFlags = Number(ids.isSampled());
    return this.twin.context;
  }

  applyTag({ key, value }: Tag): void {
    if (value === undefined) return;
    if (key === 'span.kind' && KIND_NAMES.includes(value as string)) {
      this.kind = KIND_NAMES.indexOf(value as string);
    } else if (key === 'error' && (value === true || value === 'true')) {
      this.status = { ...this.status, code: SpanStatusCode.ERROR };
    } else if (
      (key === 'error' && (value === false || value === 'false')) ||
      (key === STATUS_CODE_TAG && value === 'OK')
    ) {
      this.status = { code: SpanStatusCode.OK };
    } else if (key === STATUS_CODE_TAG && value === 'ERROR') {
      this.status = { ...this.status, code: SpanStatusCode.ERROR };
    } else if (key === STATUS_DESCRIPTION_TAG) {
      this.status = { ...this.status, message: toText(value) };
    } else {
      if (key === 'error' && isError(value)) {
        this.status = { code: SpanStatusCode.ERROR, message: toText(readProperty(value, 'message')) };
      }
      setProperty(this.attributes, key, toAttributeValue(value, this.limiter));
    }
  }

  private toEvent(log: Log): TimedEvent {
    const event = log.fields.find((field: Tag): boolean => field.key === 'event')?.value;
    let name = event === undefined ? 'log' : this.limiter.print(event);
    let fields = log.fields.filter((field: Tag): boolean => field.key !== 'event');
    if (name === 'error') {
      name = 'exception';
      fields = toExceptionFields(fields);
    }
    const attributes = toAttributes(fields, this.limiter);
    return { name, attributes, time: toHrTime(log.timestamp), droppedAttributesCount: 0 };
  }
}
