import { ByteWriter } from '../encoders/byte-writer';
import type { WireProcess } from '../encoders/encoder';

// The objects around a batch's bytes, so that many tiny batches also reach the memory cap.
const BOOKKEEPING_BYTES = 600;

/** Encoded spans of one process, ready to be framed. */
export class Batch {
  constructor(
    readonly process: WireProcess,
    /** The most that the frame can add. */
    readonly frameBytes: number,
    readonly body: Buffer,
    /** Where each span ends in the body, so that the batch can be split without decoding it. */
    private readonly ends: Int32Array,
    /** The body with room for the frame on each side, if this batch has that memory to itself. */
    private readonly block?: Buffer,
  ) {}

  get spanCount(): number {
    return this.ends.length;
  }

  get payloadBytes(): number {
    return this.frameBytes + this.body.length;
  }

  get memoryBytes(): number {
    return (this.block ?? this.body).length + this.ends.byteLength + BOOKKEEPING_BYTES;
  }

  /** Framing in place saves a second buffer and copy for each batch. */
  payload(head: Uint8Array, tail: Uint8Array): Buffer {
    const { block, body, frameBytes } = this;
    if (block === undefined) return Buffer.concat([head, body, tail]);
    block.set(head, frameBytes - head.length);
    block.set(tail, frameBytes + body.length);
    return block.subarray(frameBytes - head.length, frameBytes + body.length + tail.length);
  }

  halves(): Batch[] {
    const middle = this.ends.length >> 1;
    const cut = this.ends[middle - 1];
    const laterEnds = this.ends.subarray(middle).map((end: number): number => end - cut);
    return [
      new Batch(this.process, this.frameBytes, this.body.subarray(0, cut), this.ends.subarray(0, middle)),
      new Batch(this.process, this.frameBytes, this.body.subarray(cut), laterEnds),
    ];
  }

  withOnlySpan(span: Buffer): Batch {
    return new Batch(this.process, this.frameBytes, span, Int32Array.of(span.length));
  }
}

/** The batch that is being filled. Its buffer is used again for the next one. */
export class OpenBatch {
  readonly out = new ByteWriter();
  private ends: number[] = [];

  constructor(
    readonly process: WireProcess,
    readonly frameBytes: number,
  ) {}

  get spanCount(): number {
    return this.ends.length;
  }

  /** Makes what was written since the last call a span of this batch. */
  keepSpan(): void {
    this.ends.push(this.out.length);
  }

  /** Takes out the kept spans. A span that is written but not yet kept stays for the next batch. */
  seal(): Batch {
    const ends = Int32Array.from(this.ends);
    this.ends = [];
    const { process, frameBytes } = this;
    const block = this.out.take(ends[ends.length - 1], frameBytes);
    return new Batch(process, frameBytes, block.subarray(frameBytes, block.length - frameBytes), ends, block);
  }
}
