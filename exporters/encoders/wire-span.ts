import { types } from 'node:util';
import { type Limiter, PrintBudget } from '../../src/limits/limits';
import { withErrorFields } from '../../src/span/otel-values';
import type { Process } from '../../src/span/process';
import type { SpanReference } from '../../src/context/references';
import { STATUS_CODE_TAG, STATUS_DESCRIPTION_TAG } from '../../src/span/jaeger-view';
import { ERROR, ERROR_TAG, type SpanRecord } from '../../src/span/span-record';
import type { SpanContext } from '../../src/context/span-context';
import { type Log, type Tag, toText } from '../../src/values/tags';
import { Double, type WireLog, type WireSpan, type WireTag, type WireValue } from './encoder';

/** What a sender reads of a finished span. A `Span` is one. */
export interface FinishedSpan extends Partial<
  Pick<SpanRecord, 'dropped' | 'otelScope' | 'statusByTag' | 'recordedStatus'>
> {
  operationName: string;
  context(): SpanContext;
  startMs: number;
  durationMs: number | undefined;
  tags: Tag[];
  logs: Log[];
  references: SpanReference[];
  /** If it is not the sender's own. */
  process?: Process | undefined;
  limiter?: Limiter;
  /** @internal */ takeEditsSoFar?(): void;
}

export const TRUNCATED_TAG: WireTag = Object.freeze({ key: 'jaeger.truncated', value: true });

/** The characters in these tags, or Infinity if one of them needs converting. */
export function plainLength(tags: readonly Tag[]): number {
  // Old code may have put anything in a span's `tags`.
  if (!Array.isArray(tags)) return Infinity;
  let length = 0;
  for (let i = 0; i < tags.length; i++) {
    const { key, value } = tags[i];
    if (typeof key !== 'string') return Infinity;
    length += key.length;
    if (typeof value === 'string') length += value.length;
    else if (typeof value !== 'number' && typeof value !== 'boolean') return Infinity;
  }
  return length;
}

/** Jaeger takes only the bool `error` as a status, and OTLP's road also takes `'true'` and an Error. */
function withErrorSpelledOut({ tags, recordedStatus }: FinishedSpan): Tag[] {
  const isText = (tag: Tag): boolean => tag.key === ERROR_TAG && tag.value === 'true';
  const spelled = tags.some(isText)
    ? tags.map((tag: Tag): Tag => (isText(tag) ? { key: ERROR_TAG, value: true } : tag))
    : tags;
  const message = recordedStatus?.code === ERROR ? recordedStatus.message : undefined;
  if (message === undefined) return spelled;
  return [
    ...spelled,
    { key: STATUS_CODE_TAG, value: 'ERROR' },
    { key: STATUS_DESCRIPTION_TAG, value: message },
  ];
}

/** Whether a span can be encoded as it is, which most can: that saves copying its tags and logs. */
export function isPlain(span: FinishedSpan, maxLength: number): span is FinishedSpan & WireSpan {
  if (span.dropped !== undefined || span.durationMs === undefined) return false;
  if (span.statusByTag === ERROR && withErrorSpelledOut(span) !== span.tags) return false;
  let length = span.operationName.length + plainLength(span.tags);
  for (const log of span.logs) length += plainLength(log.fields);
  return length <= maxLength;
}

/** Converts values to what Thrift can carry, within the limits. */
export class ValueConverter extends PrintBudget {
  tags(tags: readonly Tag[]): WireTag[] {
    return tags.map(({ key, value }: Tag): WireTag => ({
      key: this.text(toText(key)),
      value: this.value(value),
    }));
  }

  private value(value: unknown): WireValue {
    if (typeof value === 'string') return this.text(value);
    if (typeof value === 'number' || typeof value === 'boolean') return value;
    if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) return value;
    if (Double.is(value)) return value;
    return types.isUint8Array(value) ? this.bytes(value) : this.print(value);
  }
}

export function toWireSpan(span: FinishedSpan, limiter: Limiter): WireSpan {
  const converter = new ValueConverter(limiter);
  const context = span.context();
  const wire: WireSpan = {
    operationName: converter.text(toText(span.operationName)),
    context: (): SpanContext => context,
    startMs: span.startMs,
    durationMs: span.durationMs ?? 0,
    tags: converter.tags(span.statusByTag === ERROR ? withErrorSpelledOut(span) : span.tags),
    logs: span.logs.map(({ timestamp, fields }: Log): WireLog => ({
      timestamp,
      fields: converter.tags(withErrorFields(fields)),
    })),
    references: span.references,
  };
  // The span of an OTel tracer has OTel's tags for these.
  for (const [list, lost] of Object.entries((span.otelScope === undefined && span.dropped) || {})) {
    if (lost > 0) wire.tags.push({ key: `jaeger.dropped_${list}`, value: lost });
  }
  if (converter.wasCut) wire.tags.push(TRUNCATED_TAG);
  return wire;
}
