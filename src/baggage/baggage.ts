import type { Limiter } from '../values/limits';
import { ownValue, setProperty } from '../values/tags';

export type BaggageItems = Record<string, string>;

/** The form in which a span stores a key. */
export function normalizeKey(key: string): string {
  return key.toLowerCase().replaceAll('_', '-');
}

/** Finds an item however its key was spelled by the header or the OTel code that brought it. */
export function findItem(items: BaggageItems | undefined, key: string): string | undefined {
  if (items === undefined) return undefined;
  const wanted = normalizeKey(key);
  const exact = ownValue(items, wanted);
  if (exact !== undefined) return exact;
  const spelled = Object.keys(items).find((candidate: string): boolean => normalizeKey(candidate) === wanted);
  return spelled === undefined ? undefined : items[spelled];
}

function sizeOf(key: string, value: string | undefined): number {
  return value === undefined ? 0 : Buffer.byteLength(key) + Buffer.byteLength(String(value));
}

/** Collects baggage within the limits. An item that does not fit is refused and counted. */
export class BaggageBuilder {
  readonly items: BaggageItems = {};
  private size = 0;
  private bytes = 0;

  constructor(private readonly limiter: Limiter) {}

  set(key: string, value: string): boolean {
    const { maxBaggageItems, maxBaggageBytes } = this.limiter.limits;
    const previous = ownValue(this.items, key);
    const size = this.size + (previous === undefined ? 1 : 0);
    const bytes = this.bytes + sizeOf(key, value) - sizeOf(key, previous);
    if (size > maxBaggageItems || bytes > maxBaggageBytes) {
      this.limiter.countCut(size > maxBaggageItems ? 'maxBaggageItems' : 'maxBaggageBytes');
      return false;
    }
    setProperty(this.items, key, value);
    this.size = size;
    this.bytes = bytes;
    return true;
  }

  setAll(items: BaggageItems | undefined): this {
    for (const [key, value] of Object.entries(items ?? {})) this.set(key, value);
    return this;
  }
}
