import type { Id } from '../context/id';

/** OpenTracing's `inject`, or the application's own call of OTel's. */
export type Injector = 'opentracing' | 'opentelemetry';

const GENERATION_SIZE = 1 << 16;
const SLOTS = GENERATION_SIZE * 2;

function fingerprint(span: Id, injector: Injector): number {
  return span.word2 ^ span.word3 ^ (injector === 'opentracing' ? 0 : -1) || 1;
}

/** Where the fingerprint is, or the free slot in which it belongs. */
function slotOf(table: Int32Array, print: number): number {
  let slot = print & (SLOTS - 1);
  while (table[slot] !== 0 && table[slot] !== print) slot = (slot + 1) & (SLOTS - 1);
  return slot;
}

/**
 * The spans whose headers the application has written, by which such a header is told from one that was
 * forwarded or left over. It knows at least the last 65,536, in 1.25 MiB, and keeps no span alive.
 */
class InjectedSpans {
  /** Who has injected anything so far. Until then, no instrumentation's span has to wait for its headers. */
  readonly used: Record<Injector, boolean> = { opentracing: false, opentelemetry: false };
  /** A ring of the latest. They move to the tables when someone asks, which in many services nobody does. */
  private unsorted: Int32Array | undefined;
  private next = 0;
  private unsortedCount = 0;
  private tables: [newer: Int32Array, older: Int32Array] | undefined;
  private added = 0;

  /** Nothing is kept until OTel code shares a tracer. */
  start(): void {
    this.unsorted ??= new Int32Array(GENERATION_SIZE);
  }

  add(span: Id | undefined, injector: Injector): void {
    if (this.unsorted === undefined || span === undefined) return;
    if (injector === 'opentracing') this.used.opentracing = true;
    else this.used.opentelemetry = true;
    this.unsorted[this.next] = fingerprint(span, injector);
    this.next = (this.next + 1) & (GENERATION_SIZE - 1);
    this.unsortedCount = Math.min(this.unsortedCount + 1, GENERATION_SIZE);
  }

  has(span: Id, injector: Injector): boolean {
    const { unsorted } = this;
    if (unsorted === undefined) return false;
    const tables = (this.tables ??= [new Int32Array(SLOTS), new Int32Array(SLOTS)]);
    for (; this.unsortedCount > 0; this.unsortedCount--) {
      if (++this.added > GENERATION_SIZE) {
        tables.reverse()[0].fill(0);
        this.added = 1;
      }
      const added = unsorted[(this.next - this.unsortedCount) & (GENERATION_SIZE - 1)];
      tables[0][slotOf(tables[0], added)] = added;
    }
    const print = fingerprint(span, injector);
    return tables.some((table: Int32Array): boolean => table[slotOf(table, print)] !== 0);
  }
}

// Under a global symbol, since the tracer that injects may come from another install than the registered one.
const SHARED = Symbol.for('jaeger-otel-bridge.injectedSpans');

export const injectedSpans = ((globalThis as { [SHARED]?: InjectedSpans })[SHARED] ??= new InjectedSpans());
