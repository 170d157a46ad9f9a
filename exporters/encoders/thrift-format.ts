import type { InstrumentationScope } from '../../src/otel-types';
import { fieldTags, hasUsualFields, needsNoFieldTags, pointsAtSpan, toLog } from '../../src/span/jaeger-view';
import { Span } from '../../src/span/span';
import { ERROR, KIND_NAMES, UNSET } from '../../src/span/span-record';
import type { Limiter } from '../../src/limits/limits';
import type { Tag } from '../../src/values/tags';
import type { ByteWriter } from './byte-writer';
import type { WireLog, WireTag } from './encoder';
import type { Fit } from './fit-span';
import { type EncodedTags, ThriftEncoder } from './thrift-encoder';
import { WireFormat } from './wire-format';
import { type FinishedSpan, plainLength } from './wire-span';

const NONE: readonly never[] = [];
const { writeSpan } = ThriftEncoder.prototype;

/** The tags that stand for a span's kind, status and scope. */
interface FieldTags extends EncodedTags {
  keys: string[];
  /** The `lengthBit`s of the keys, which spare most comparisons. */
  keyLengths: number;
}

const NO_TAGS: FieldTags = { count: 0, bytes: new Uint8Array(), keys: [], keyLengths: 0 };

function lengthBit(key: string): number {
  return 1 << key.length;
}

function sharesKey(tags: readonly Tag[], { keys, keyLengths }: FieldTags): boolean {
  for (let i = 0; i < tags.length; i++) {
    const { key } = tags[i];
    if ((lengthBit(key) & keyLengths) !== 0 && keys.includes(key)) return true;
  }
  return false;
}

/**
 * Writes the usual span without making Jaeger's view of it. The tags for an OTel span's kind, status and scope
 * are a quarter of a small span's bytes, and are encoded once for all the spans that have the same.
 */
export class ThriftFormat extends WireFormat {
  /** By status and kind. Null if those tags need converting. */
  private readonly encoded = new WeakMap<InstrumentationScope, (FieldTags | null | undefined)[]>();

  constructor(private readonly thrift: ThriftEncoder) {
    super(thrift);
  }

  override write(span: FinishedSpan, limiter: Limiter, maxBytes: number, out: ByteWriter): Fit {
    // An earlier reporter may have edited the view, and a replaced `writeSpan` expects to be given it.
    if (span instanceof Span && span.jaegerView === undefined && this.thrift.writeSpan === writeSpan) {
      const start = out.length;
      const maxLength = Math.min(maxBytes, limiter.limits.maxValueLength);
      if (this.writeUsual(span, maxLength, out) && out.length - start <= maxBytes) return 'whole';
      out.length = start;
    }
    return super.write(span, limiter, maxBytes, out);
  }

  private writeUsual(span: Span, maxLength: number, out: ByteWriter): boolean {
    if (span.durationMs === undefined || span.dropped !== undefined || span.statusByTag === ERROR)
      return false;
    const last = needsNoFieldTags(span) ? NO_TAGS : this.fieldTagsOf(span);
    if (last === null) return false;
    const tags = span.recordedTags;
    const logs = span.logList?.map(toLog) ?? NONE;
    const references = span.referenceList?.filter(pointsAtSpan) ?? NONE;
    let length = span.operationName.length + plainLength(tags) + last.bytes.length;
    for (let i = 0; i < logs.length; i++) length += plainLength(logs[i].fields);
    if (length > maxLength || sharesKey(tags, last)) return false;
    this.thrift.writeParts(span, tags as WireTag[], last, logs as WireLog[], references, out);
    return true;
  }

  private fieldTagsOf(span: Span): FieldTags | null {
    const scope = span.otelScope;
    if (scope === undefined || !hasUsualFields(span)) return null;
    let known = this.encoded.get(scope);
    if (known === undefined) this.encoded.set(scope, (known = []));
    const index = (span.recordedStatus?.code ?? UNSET) * KIND_NAMES.length + span.recordedKind;
    const found = known[index];
    return found === undefined ? (known[index] = this.encode(fieldTags(span))) : found;
  }

  private encode(tags: Tag[]): FieldTags | null {
    if (plainLength(tags) === Infinity) return null;
    const bytes = this.thrift.encodeTags(tags as WireTag[]);
    const keys = tags.map((tag: Tag): string => tag.key);
    const keyLengths = keys.reduce((bits: number, key: string): number => bits | lengthBit(key), 0);
    return { count: tags.length, bytes, keys, keyLengths };
  }
}
