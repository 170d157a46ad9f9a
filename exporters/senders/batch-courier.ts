import { ByteWriter } from '../encoders/byte-writer';
import type { ClientStats, Encoder, WireProcess } from '../encoders/encoder';
import { writeWithin } from '../encoders/fit-span';
import type { SendCallback, Transport } from '../transports/transport';
import type { Batch } from './batch';

const LARGEST = Number.MAX_SAFE_INTEGER;
// A destination's limit may be raised again, or its refusal may have been a passing fault.
const FORGET_LIMIT_AFTER_MS = 10 * 60_000;

/** Frames batches for the transport, and learns how large they may be. */
export class BatchCourier {
  readonly stats: ClientStats = { fullQueueDroppedSpans: 0, tooLargeDroppedSpans: 0, failedToEmitSpans: 0 };
  /** The largest payload that the destination is believed to take. */
  learnedLimit = Infinity;
  private learnedAt = 0;
  private seqNo = 0;

  constructor(
    readonly encoder: Encoder,
    public transport: Transport,
  ) {}

  /** The most that a frame can add to the spans of this process. */
  frameBytes(process: WireProcess): number {
    const stats = {
      fullQueueDroppedSpans: LARGEST,
      tooLargeDroppedSpans: LARGEST,
      failedToEmitSpans: LARGEST,
    };
    const [head, tail] = this.encoder.frame({ process, spanCount: 2 ** 31 - 1, seqNo: LARGEST, stats });
    return head.length + tail.length;
  }

  send(batch: Batch, callback: SendCallback): void {
    const { process, spanCount } = batch;
    const [head, tail] = this.encoder.frame({ process, spanCount, seqNo: ++this.seqNo, stats: this.stats });
    this.transport.send(batch.payload(head, tail), callback);
  }

  /** Smaller batches to go in place of one that was refused as too large, or would be. */
  divide(batch: Batch, refused: boolean, onCut: () => void): Batch[] | undefined {
    if (performance.now() - this.learnedAt > FORGET_LIMIT_AFTER_MS) this.learnedLimit = Infinity;
    if (refused) {
      this.learnedLimit = Math.min(this.learnedLimit, batch.frameBytes + (batch.body.length >> 1));
      this.learnedAt = performance.now();
    }
    if (batch.spanCount > 1) return batch.payloadBytes > this.learnedLimit ? batch.halves() : undefined;
    // The learned limit is a guess, so a lone span is cut only once it has itself been refused.
    if (!refused || this.encoder.readSpan === undefined) return undefined;
    try {
      const out = new ByteWriter();
      const span = this.encoder.readSpan(batch.body);
      if (writeWithin(span, Math.floor(batch.body.length * 0.7), this.encoder, out) !== 'cut')
        return undefined;
      onCut();
      return [batch.withOnlySpan(out.take())];
    } catch {
      return undefined;
    }
  }
}
