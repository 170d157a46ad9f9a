import { count, type Metrics } from '../metrics/metrics';
import type { Span } from '../span/span';
import type { SpanContext } from '../context/span-context';
import { cutText, ownValue, type TagMap } from '../values/tags';
import { BaggageBuilder, normalizeKey } from './baggage';
import type { BaggageRestrictionManager } from './restrictions';

/** A span's own copy of its baggage, written in place for as long as nobody else has seen it. */
export class BaggageDraft extends BaggageBuilder {
  private readonly spellings = new Map<string, string>();

  override set(key: string, value: string): boolean {
    if (key !== normalizeKey(key)) this.spellings.set(normalizeKey(key), key);
    return super.set(key, value);
  }

  /** An item that arrived as `User_Id` is replaced under that name, and not doubled. */
  spellingOf(key: string): string {
    return Object.hasOwn(this.items, key) ? key : (this.spellings.get(key) ?? key);
  }
}

/** Applies the restrictions to a new item, and logs the change on the span. */
export class BaggageSetter {
  constructor(
    readonly restrictions: BaggageRestrictionManager,
    private readonly metrics: Metrics,
  ) {}

  /** Answers with the context that the span has from now on. */
  setBaggage(span: Span, key: string, value: string): SpanContext {
    const { keyAllowed, maxValueLength } = this.restrictions.getRestriction(span.serviceName, key);
    const kept = keyAllowed ? cutText(value, maxValueLength) : value;
    // Without the draft, each item would copy all earlier ones.
    const draft = (span.baggageDraft ??= new BaggageDraft(span.limiter).setAll(span.ids.items));
    const previous = ownValue(draft.items, draft.spellingOf(key));
    const accepted = keyAllowed && draft.set(draft.spellingOf(key), kept);

    const fields: TagMap = { event: 'baggage', key, value: kept };
    if (accepted && previous) fields.override = 'true';
    if (kept !== value) {
      fields.truncated = 'true';
      count(this.metrics.baggageTruncate);
    }
    if (!accepted) fields.invalid = 'true';
    if (span.ids.isSampled()) span.log(fields);
    count(accepted ? this.metrics.baggageUpdateSuccess : this.metrics.baggageUpdateFailure);
    return accepted ? span.ids.withBaggage(draft.items) : span.ids;
  }
}
