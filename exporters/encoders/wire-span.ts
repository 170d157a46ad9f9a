import { types } from 'node:util';
import type { Limiter } from '../../src/values/limits';
import { withErrorFields } from '../../src/span/span-view';
import type { Process } from '../../src/tracer/process';
import type { SpanReference } from '../../src/context/references';
import type { Dropped } from '../../src/span/span';
import type { SpanContext } from '../../src/context/span-context';
import { cutText, type Log, type Tag, toText } from '../../src/values/tags';
import { Double, type WireLog, type WireSpan, type WireTag, type WireValue } from './encoder';

/** What a sender reads of a finished span. A `Span` is one. */
export interface FinishedSpan {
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
  dropped?: Dropped | undefined;
}

export const TRUNCATED_TAG: WireTag = Object.freeze({ key: 'jaeger.truncated', value: true });
// Once the objects of one span have printed this many times the value limit, the rest print short.
const PRINT_BUDGET_FACTOR = 8;
const SHORT_PRINT_LENGTH = 256;

/** The characters in these tags, or Infinity if one of them needs converting. */
function plainLength(tags: readonly Tag[]): number {
  let length = 0;
  for (const { key, value } of tags) {
    if (typeof key !== 'string') return Infinity;
    length += key.length;
    if (typeof value === 'string') length += value.length;
    else if (typeof value !== 'number' && typeof value !== 'boolean') return Infinity;
  }
  return length;
}

/** Whether a span can be encoded as it is, which most can: that saves copying its tags and logs. */
export function isPlain(span: FinishedSpan, maxLength: number): span is FinishedSpan & WireSpan {
  if (span.dropped !== undefined || span.durationMs === undefined) return false;
  let length = span.operationName.length + plainLength(span.tags);
  for (const log of span.logs) length += plainLength(log.fields);
  return length <= maxLength;
}

/** Converts values to what Thrift can carry, within the limits. */
export class ValueConverter {
  wasCut = false;
  private printBudget: number;

  constructor(private readonly limiter: Limiter) {
    this.printBudget = limiter.limits.maxValueLength * PRINT_BUDGET_FACTOR;
  }

  tags(tags: readonly Tag[]): WireTag[] {
    return tags.map(({ key, value }: Tag): WireTag => ({
      key: this.text(toText(key)),
      value: this.value(value),
    }));
  }

  text(text: string): string {
    const { maxValueLength } = this.limiter.limits;
    if (text.length > maxValueLength) this.noteCut();
    return cutText(text, maxValueLength);
  }

  private value(value: unknown): WireValue {
    const { maxValueLength } = this.limiter.limits;
    if (typeof value === 'string') return this.text(value);
    if (typeof value === 'number' || typeof value === 'boolean') return value;
    if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) return value;
    if (Double.is(value)) return value;
    if (types.isUint8Array(value)) {
      if (value.length > maxValueLength) this.noteCut();
      return value.length > maxValueLength ? value.subarray(0, maxValueLength) : value;
    }
    const maxLength = Math.min(maxValueLength, Math.max(this.printBudget, SHORT_PRINT_LENGTH));
    const text = this.limiter.print(value, (): void => void (this.wasCut = true), maxLength);
    this.printBudget -= text.length;
    return text;
  }

  private noteCut(): void {
    this.wasCut = true;
    this.limiter.countCut('maxValueLength');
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
    tags: converter.tags(span.tags),
    logs: span.logs.map(({ timestamp, fields }: Log): WireLog => ({
      timestamp,
      fields: converter.tags(withErrorFields(fields)),
    })),
    references: span.references,
  };
  for (const [list, lost] of Object.entries(span.dropped ?? {})) {
    if (lost > 0) wire.tags.push({ key: `jaeger.dropped_${list}`, value: lost });
  }
  if (converter.wasCut) wire.tags.push(TRUNCATED_TAG);
  return wire;
}
