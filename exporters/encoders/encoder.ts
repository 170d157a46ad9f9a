import type { SpanReference } from '../../src/context/references';
import type { SpanContext } from '../../src/context/span-context';
import type { ByteWriter } from './byte-writer';

/** A number that must be sent as DOUBLE even though it is whole. */
export class Double {
  readonly #value: number;

  constructor(value: number) {
    this.#value = value;
  }

  /** Unlike `instanceof`, this runs no trap of a caller's proxy. */
  static is(value: unknown): value is Double {
    return typeof value === 'object' && value !== null && #value in value;
  }

  get value(): number {
    return this.#value;
  }
}

/** A safe integer or a bigint is LONG, and any other number DOUBLE. */
export type WireValue = string | number | boolean | bigint | Uint8Array | Double;

export interface WireTag {
  key: string;
  value: WireValue;
}

export interface WireLog {
  timestamp: number;
  fields: WireTag[];
}

/** A finished span whose values are all within the limits and need no more conversion. */
export interface WireSpan {
  operationName: string;
  context(): SpanContext;
  startMs: number;
  durationMs: number;
  tags: WireTag[];
  logs: WireLog[];
  references: SpanReference[];
}

export interface WireProcess {
  serviceName: string;
  tags: WireTag[];
}

/** Running totals of the spans that a sender has lost. */
export interface ClientStats {
  fullQueueDroppedSpans: number;
  tooLargeDroppedSpans: number;
  failedToEmitSpans: number;
}

export interface BatchHeader {
  process: WireProcess;
  spanCount: number;
  /** The size of the spans together. */
  spanBytes: number;
  seqNo: number;
  stats: ClientStats;
}

/** Turns spans into bytes. A payload is a frame's head, then any run of written spans, then its tail. */
export interface Encoder {
  /** The media type of its payloads, which the transport is told. */
  readonly contentType?: string;
  /** Appends one span. What `out.length` grew by is its exact size. */
  writeSpan(span: WireSpan, out: ByteWriter): void;
  /** Must not get shorter as the header's numbers grow: the sender reserves room by the largest. */
  frame(header: BatchHeader): [head: Uint8Array, tail: Uint8Array];
  /** Reads back one span, so that it can be cut if the destination refuses it as too large. */
  readSpan?(bytes: Buffer): WireSpan;
}
