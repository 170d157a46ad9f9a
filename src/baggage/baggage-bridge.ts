import type { Baggage, BaggageEntry } from '@opentelemetry/api';
import type { BaggageItems } from './baggage';
import type { SpanContext } from '../context/span-context';
import { ownValue, setProperty } from '../values/tags';

type Entries = Map<string, BaggageEntry>;

/**
 * The OTel baggage inside `withSpan`. OTel baggage is immutable and an OpenTracing span's is not, so
 * this reads through to the span, and shows items that are set after the span became active.
 */
export class LiveBaggage implements Baggage {
  private readonly itemsAtStart: BaggageItems | undefined;

  constructor(
    private readonly spanItems: () => BaggageItems | undefined,
    private readonly entriesAtStart: Entries,
    /** Values of the span that OTel code has since replaced or removed. */
    readonly superseded?: BaggageItems,
  ) {
    this.itemsAtStart = spanItems();
  }

  getEntry(key: string): BaggageEntry | undefined {
    const entry = this.entries().get(key);
    return entry && { ...entry };
  }

  getAllEntries(): [string, BaggageEntry][] {
    return [...this.entries()];
  }

  setEntry(key: string, entry: BaggageEntry): Baggage {
    return this.edit([key], entry);
  }

  removeEntry(key: string): Baggage {
    return this.edit([key]);
  }

  removeEntries(...keys: string[]): Baggage {
    return this.edit(keys);
  }

  clear(): Baggage {
    return this.edit([...this.entries().keys()]);
  }

  private entries(): Entries {
    const items = this.spanItems();
    if (items === this.itemsAtStart) return this.entriesAtStart;
    const entries = new Map(this.entriesAtStart);
    for (const [key, value] of Object.entries(items ?? {})) {
      if (value !== ownValue(this.itemsAtStart, key)) entries.set(key, { value });
    }
    return entries;
  }

  private edit(keys: string[], entry?: BaggageEntry): Baggage {
    const entries = new Map(this.entries());
    const superseded = { ...this.superseded };
    for (const key of keys) {
      setProperty(superseded, key, ownValue(this.spanItems(), key));
      if (entry === undefined) entries.delete(key);
      else entries.set(key, entry);
    }
    return new LiveBaggage(this.spanItems, entries, superseded);
  }
}

/** Items as OTel entries, keeping the metadata of those that `baggage` holds with the same value. */
export function toEntries(items: BaggageItems | undefined, baggage: Baggage | undefined): Entries {
  const entries: Entries = new Map();
  for (const [key, value] of Object.entries(items ?? {})) {
    const known = baggage?.getEntry(key);
    entries.set(key, known?.value === value ? known : { value: String(value) });
  }
  return entries;
}

/**
 * A span's context with the baggage that holds for it in an OTel context. Items that came from OTel
 * follow the OTel context. Items set or extracted through OpenTracing stay with the span, unless OTel
 * code has overwritten them since.
 */
export function withOtelBaggage(context: SpanContext, baggage: Baggage | undefined): SpanContext {
  const entries = baggage?.getAllEntries() ?? [];
  if (entries.length === 0 && context.items === undefined) return context;
  const inherited: BaggageItems = Object.fromEntries(
    entries.map(([key, entry]: [string, BaggageEntry]): [string, string] => [key, entry.value]),
  );
  const items = { ...inherited };
  for (const [key, value] of Object.entries(context.items ?? {})) {
    const taken = ownValue(context.inheritedItems, key);
    const offered = ownValue(inherited, key);
    const overwritten =
      baggage instanceof LiveBaggage
        ? ownValue(baggage.superseded, key) === value
        : offered !== undefined && offered !== taken;
    if (value === taken || overwritten) continue;
    setProperty(items, key, value);
    if (offered === value) delete inherited[key];
  }
  const merged = context.withBaggage(items);
  merged.inheritedItems = inherited;
  return merged;
}
