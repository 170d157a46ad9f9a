import type { Process } from '../../src/span/process';
import type { SpanRecord } from '../../src/span/span-record';
import type { ByteWriter } from './byte-writer';
import type { ClientStats } from './encoder';
import type { Fit } from './fit-span';

/** The bytes that a payload holds once for all its spans of one instrumentation scope. */
export interface EncodedScope {
  readonly head: Uint8Array;
  readonly tail: Uint8Array;
  /** The most that it adds to a payload. */
  readonly maxBytes: number;
}

export interface EncodedSpans {
  readonly body: Buffer;
  /** Where each span ends in the body. */
  readonly ends: Int32Array;
  /** The scope of each span. */
  readonly scopes: readonly EncodedScope[];
  /** The body between a head and a tail. */
  framed(head: Uint8Array, tail: Uint8Array): Buffer;
}

/** What goes around the spans of one process. */
export interface Envelope {
  /** The most that it can add, scopes aside. */
  readonly maxBytes: number;
  wrap(spans: EncodedSpans, seqNo: number, stats: ClientStats): Buffer;
}

/** All that a sender knows of an encoding. `WireFormat` makes one of any `Encoder`. */
export interface BatchFormat {
  /** Undefined stands for the sender's own process. */
  processOf(span: SpanRecord): Process | undefined;
  scopeOf(span: SpanRecord): EncodedScope;
  /** With values of at most `valueLength`, if that is less than the limiter allows. */
  envelopeFor(process: Process, valueLength: number): Envelope;
  /** Appends a span in at most `maxBytes`. This may run the user's code, such as a `toJSON`. */
  write(span: SpanRecord, maxBytes: number, out: ByteWriter): Fit;
  /** The same for a span that was written before. */
  rewrite(span: Buffer, maxBytes: number, out: ByteWriter): Fit;
}
