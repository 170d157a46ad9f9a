import { types } from 'node:util';
import type { Limiter } from '../../src/values/limits';
import { cutText, type Tag, toTags, toText } from '../../src/values/tags';
import { Double } from './encoder';
import type { Attribute, OtlpValue } from './otlp-span';

// Once the lists and maps of one span have taken this many times the value limit, the rest are short.
const BUDGET_FACTOR = 8;
const SHORT_LENGTH = 256;

/** Converts the attribute values of one span to what OTLP carries, within the limits. */
export class OtlpValues {
  wasCut = false;
  private budget: number;
  /** What the value at hand may still take: a unit for each character, byte and item. */
  private left = 0;
  private readonly ancestors: object[] = [];

  constructor(private readonly limiter: Limiter) {
    this.budget = limiter.limits.maxValueLength * BUDGET_FACTOR;
  }

  attributes(tags: readonly Tag[]): Attribute[] {
    return tags.map(({ key, value }: Tag): Attribute => ({
      key: this.text(key),
      value: this.attributeValue(value),
    }));
  }

  text(value: unknown): string {
    this.left = this.limiter.limits.maxValueLength;
    return this.nestedText(toText(value));
  }

  private attributeValue(value: unknown): OtlpValue {
    const { maxValueLength } = this.limiter.limits;
    const nested = typeof value === 'object' && !types.isUint8Array(value);
    const allowed = nested ? Math.min(maxValueLength, Math.max(this.budget, SHORT_LENGTH)) : maxValueLength;
    this.left = allowed;
    const converted = this.value(value);
    if (nested) this.budget -= allowed - this.left;
    return converted;
  }

  private value(value: unknown): OtlpValue {
    if (typeof value === 'string') return this.nestedText(value);
    if (typeof value === 'number' || typeof value === 'boolean' || Double.is(value)) return value;
    if (typeof value === 'bigint')
      return BigInt.asIntN(64, value) === value ? value : this.nestedText(String(value));
    if (typeof value !== 'object' || value === null) return null;
    if (types.isUint8Array(value)) return value.subarray(0, this.spend(value.length));
    if (this.ancestors.includes(value)) return '[circular]';
    if (this.ancestors.length >= this.limiter.limits.maxValueDepth) {
      this.noteCut('maxValueDepth');
      return '[too deep]';
    }
    this.ancestors.push(value);
    const converted = Array.isArray(value)
      ? this.items(value, (item: unknown): OtlpValue => this.value(item))
      : {
          entries: this.items(toTags(value), (entry: Tag): Attribute => ({
            key: this.nestedText(entry.key),
            value: this.value(entry.value),
          })),
        };
    this.ancestors.pop();
    return converted;
  }

  private items<T, Converted>(items: readonly T[], convert: (item: T) => Converted): Converted[] {
    const kept: Converted[] = [];
    while (kept.length < items.length && this.spend(1) === 1) kept.push(convert(items[kept.length]));
    return kept;
  }

  private nestedText(text: string): string {
    return cutText(text, this.spend(text.length));
  }

  /** Answers with how much of it there is room for. */
  private spend(wanted: number): number {
    const given = Math.min(wanted, this.left);
    this.left -= given;
    if (given < wanted) this.noteCut('maxValueLength');
    return given;
  }

  private noteCut(limit: 'maxValueLength' | 'maxValueDepth'): void {
    this.wasCut = true;
    this.limiter.countCut(limit);
  }
}
