import { DEFAULT_LIMITER, type Limiter } from '../../src/values/limits';
import { type Logger, SafeLogger } from '../../src/runtime/logger';
import type { Process } from '../../src/tracer/process';
import { DEFAULT_FLUSH_TIMEOUT_MS, type Done } from '../../src/runtime/callbacks';
import { beforeExit, cancelBeforeExit } from '../../src/runtime/exit-hook';
import { COUNT, DURATION, readSetting } from '../../src/values/setting-values';
import { toText } from '../../src/values/tags';
import type { Encoder, WireProcess } from '../encoders/encoder';
import { cutTags, MIN_VALUE_LENGTH, writeWithin } from '../encoders/fit-span';
import {
  fromThriftSpan,
  fromThriftTag,
  type ThriftProcess,
  type ThriftSpan,
} from '../encoders/thrift-objects';
import { type FinishedSpan, isPlain, toWireSpan, ValueConverter } from '../encoders/wire-span';
import type { SendCallback, Transport } from '../transports/transport';
import { type Batch, OpenBatch } from './batch';
import { BatchCourier } from './batch-courier';
import { DeliveryQueue, Receipt } from './delivery-queue';
import type { Sender, SenderCallback } from './sender';

export interface QueueOptions {
  /** Encoded spans that may wait or be in flight. Default 32 MiB. */
  maxQueueBytes?: number;
  /** The same cap, in spans. Default none. */
  maxQueueSize?: number;
  /** How long `flush` and `close` wait. Default 10000. */
  flushTimeoutMs?: number;
}

export interface BatchingSenderOptions extends QueueOptions {
  /** A batch is sent when it has reached this size. Default 65000. */
  maxBatchBytes?: number;
  /** A span too large for a batch goes alone, and is cut to this size. Default `maxBatchBytes`. */
  maxPayloadBytes?: number;
  /** A batch is also sent when it has this many spans. */
  maxSpanBatchSize?: number;
  /** Default 4. */
  maxConcurrentRequests?: number;
  /** How long a batch is tried again. Default 30000 under a `RemoteReporter`, else 1000. */
  retryForMs?: number;
  logger?: Logger;
}

/** @internal How a reporter hears what became of each span, exactly once. */
export interface SenderObserver {
  onOutcome(outcome: 'sent' | 'failed' | 'dropped', spanCount: number, reason?: string): void;
  onRetry(reason: string): void;
}

export const DEFAULT_MAX_QUEUE_BYTES = 32 * 1024 * 1024;
export const DEFAULT_MAX_PACKET_BYTES = 65_000;
// A direct caller waits for its answer and may retry by itself. Under a reporter nobody waits.
const DIRECT_RETRY_MS = 1000;
const REPORTER_RETRY_MS = 30_000;
const MAX_OPEN_PROCESSES = 64;

/** The one sender: it pairs any encoder with any transport. Spans are encoded as they are appended. */
export class BatchingSender implements Sender {
  /** @internal */ readonly courier: BatchCourier;
  /** @internal */ readonly maxPayloadBytes: number;
  /** @internal */ readonly log: SafeLogger;
  /** @internal */ process: ThriftProcess | undefined;
  /** @internal */ maxSpanBatchSize: number;
  private maxBatchBytes: number;
  private maxQueueBytes = DEFAULT_MAX_QUEUE_BYTES;
  private maxQueueSize = Infinity;
  private flushTimeoutMs = DEFAULT_FLUSH_TIMEOUT_MS;
  private readonly retryForMs: number | undefined;
  private readonly queue: DeliveryQueue;
  private ownBatch: OpenBatch | undefined;
  private readonly otherBatches = new Map<Process, OpenBatch>();
  private openBytes = 0;
  private openSpans = 0;
  private observer: SenderObserver | undefined;
  private limiter: Limiter = DEFAULT_LIMITER;
  private closed = false;

  constructor(encoder: Encoder, transport: Transport, options: BatchingSenderOptions = {}) {
    const countOf = (name: keyof BatchingSenderOptions): number | undefined =>
      readSetting(name, options[name] || undefined, COUNT);
    this.maxBatchBytes = countOf('maxBatchBytes') ?? DEFAULT_MAX_PACKET_BYTES;
    this.maxPayloadBytes = Math.max(countOf('maxPayloadBytes') ?? 0, this.maxBatchBytes);
    this.maxSpanBatchSize = countOf('maxSpanBatchSize') ?? Infinity;
    this.retryForMs = readSetting('retryForMs', options.retryForMs, DURATION);
    this.log = new SafeLogger(options.logger);
    this.courier = new BatchCourier(encoder, transport);
    this.queue = new DeliveryQueue(
      {
        send: (batch: Batch, callback: SendCallback): void => this.courier.send(batch, callback),
        divide: (batch: Batch, refused: boolean): Batch[] | undefined =>
          this.courier.divide(batch, refused, (): void => this.limiter.countCut('maxPacketSize')),
        onRetry: (reason: string): void => this.observer?.onRetry(reason),
        onSettled: (spanCount: number, error: string | undefined): void => this.onSettled(spanCount, error),
      },
      countOf('maxConcurrentRequests') ?? 4,
      this.retryForMs ?? DIRECT_RETRY_MS,
    );
    this.limitQueue(options);
  }

  /** Spans that wait or are in flight. */
  get queueLength(): number {
    return this.openSpans + this.queue.spanCount;
  }

  setProcess(process: ThriftProcess): void {
    this.sealAll(new Receipt());
    this.process = process;
    this.ownBatch = this.openBatchFor({
      serviceName: process.serviceName,
      tags: (process.tags ?? []).map(fromThriftTag),
    });
  }

  append(span: ThriftSpan, callback?: SenderCallback): void {
    let finished: FinishedSpan;
    try {
      finished = fromThriftSpan(span);
    } catch (error) {
      return this.drop(`error converting span to Thrift: ${toText(error)}`, callback);
    }
    this.appendSpan(finished, callback);
  }

  /** Without a callback it only starts the sending. With one it also waits for earlier batches. */
  flush(callback?: SenderCallback): void {
    const receipt = new Receipt();
    this.sealAll(receipt);
    if (typeof callback !== 'function') return;
    this.queue.drain(this.flushTimeoutMs, (reason?: string): void => {
      callback(receipt.spanCount, receipt.error ?? (receipt.unsettled > 0 ? reason : undefined));
    });
  }

  /** Sends what it holds, counts what could not be sent in time as failed, and closes the transport. */
  close(callback?: Done, timeoutMs: number = this.flushTimeoutMs): void {
    this.closed = true;
    this.finishUp(timeoutMs, (): void => {
      try {
        this.courier.transport.close();
      } catch (error) {
        this.log.failure('Could not close a transport', error);
      }
      callback?.();
    });
  }

  /** @internal */
  attach(observer: SenderObserver, options: QueueOptions): void {
    this.observer = observer;
    this.queue.retryForMs = this.retryForMs ?? REPORTER_RETRY_MS;
    this.limitQueue(options);
  }

  /** @internal As `append`, without the Thrift object in between. */
  appendSpan(span: FinishedSpan, callback?: SenderCallback): void {
    if (this.closed) return this.drop('the sender is closed', callback);
    if (!this.hasRoom(0)) return this.shed(callback);
    const batch = span.process === undefined ? this.ownBatch : this.otherBatch(span.process, callback);
    if (batch === undefined) return this.drop('setProcess has not been called', callback);

    const { out } = batch;
    const start = out.length;
    const problem = this.encode(span, batch);
    const size = out.length - start;
    if (problem !== undefined || !this.hasRoom(size)) {
      out.length = start;
      return problem === undefined ? this.shed(callback) : this.drop(problem, callback);
    }
    if (this.queueLength === 0) beforeExit(this.onExit);

    const room = Math.min(this.maxBatchBytes, this.courier.learnedLimit) - batch.frameBytes;
    let receipt: Receipt | undefined;
    if (out.length > room && batch.spanCount > 0) this.seal(batch, (receipt = new Receipt(callback)));
    batch.keepSpan();
    this.openBytes += size;
    this.openSpans++;
    if (out.length >= room || batch.spanCount >= this.maxSpanBatchSize) {
      this.seal(batch, (receipt ??= new Receipt(callback)));
    }
    if (receipt === undefined) callback?.(0);
  }

  private limitQueue(options: QueueOptions): void {
    this.maxQueueBytes = readSetting('maxQueueBytes', options.maxQueueBytes, COUNT) ?? this.maxQueueBytes;
    this.maxQueueSize = readSetting('maxQueueSize', options.maxQueueSize, COUNT) ?? this.maxQueueSize;
    this.flushTimeoutMs =
      readSetting('flushTimeoutMs', options.flushTimeoutMs, DURATION) ?? this.flushTimeoutMs;
    // Under a small cap, a batch must leave while there is still room to fill the next.
    this.maxBatchBytes = Math.min(this.maxBatchBytes, Math.ceil(this.maxQueueBytes / 2));
    this.maxSpanBatchSize = Math.min(this.maxSpanBatchSize, Math.ceil(this.maxQueueSize / 2));
  }

  private hasRoom(size: number): boolean {
    return (
      this.openBytes + this.queue.bytes + size < this.maxQueueBytes && this.queueLength < this.maxQueueSize
    );
  }

  /** Answers with what went wrong, if anything did. */
  private encode(span: FinishedSpan, { out, frameBytes }: OpenBatch): string | undefined {
    const { encoder } = this.courier;
    const limiter = (this.limiter = span.limiter ?? DEFAULT_LIMITER);
    const room = this.maxPayloadBytes - frameBytes;
    const start = out.length;
    try {
      if (isPlain(span, Math.min(room, limiter.limits.maxValueLength))) {
        encoder.writeSpan(span, out);
        if (out.length - start <= room) return undefined;
        out.length = start;
      }
      const outcome = writeWithin(toWireSpan(span, limiter), room, encoder, out);
      if (outcome === 'cut') limiter.countCut('maxPacketSize');
      if (outcome !== 'too large') return undefined;
      this.courier.stats.tooLargeDroppedSpans++;
      return `even a bare span is larger than the ${Math.max(room, 0)} bytes left in a packet`;
    } catch (error) {
      return `error encoding a span: ${toText(error)}`;
    }
  }

  private openBatchFor(given: Process): OpenBatch {
    const tags = new ValueConverter(this.limiter).tags(given.tags);
    const process: WireProcess = { serviceName: toText(given.serviceName), tags };
    // Every packet repeats the process, so its tags must leave room for spans.
    const tooLarge = (): boolean => this.courier.frameBytes(process) > this.maxPayloadBytes / 2;
    for (let length = this.maxPayloadBytes >> 2; length >= MIN_VALUE_LENGTH && tooLarge(); length >>= 1) {
      process.tags = cutTags(tags, length);
    }
    return new OpenBatch(process, this.courier.frameBytes(process));
  }

  private otherBatch(process: Process, callback: SenderCallback | undefined): OpenBatch {
    let batch = this.otherBatches.get(process);
    if (batch === undefined) {
      if (this.otherBatches.size >= MAX_OPEN_PROCESSES) {
        this.sealAll(new Receipt(callback));
        this.otherBatches.clear();
      }
      this.otherBatches.set(process, (batch = this.openBatchFor(process)));
    }
    return batch;
  }

  private seal(open: OpenBatch, receipt: Receipt): void {
    const batch = open.seal();
    open.out.shrinkTo(this.maxBatchBytes * 4);
    this.openBytes -= batch.body.length;
    this.openSpans -= batch.spanCount;
    this.queue.push(batch, receipt);
  }

  private sealAll(receipt: Receipt): void {
    for (const batch of [this.ownBatch, ...this.otherBatches.values()]) {
      if (batch !== undefined && batch.spanCount > 0) this.seal(batch, receipt);
    }
  }

  private shed(callback: SenderCallback | undefined): void {
    this.courier.stats.fullQueueDroppedSpans++;
    this.drop('the queue is full (see maxQueueBytes and maxQueueSize)', callback);
  }

  private drop(reason: string, callback: SenderCallback | undefined): void {
    this.observer?.onOutcome('dropped', 1, reason);
    callback?.(1, reason);
  }

  private onSettled(spanCount: number, error: string | undefined): void {
    if (error !== undefined) {
      this.courier.stats.failedToEmitSpans += spanCount;
      this.log.failure('Could not send spans', error);
    }
    this.observer?.onOutcome(error === undefined ? 'sent' : 'failed', spanCount, error);
    if (this.queueLength === 0) cancelBeforeExit(this.onExit);
  }

  private finishUp(timeoutMs: number, callback?: Done): void {
    this.sealAll(new Receipt());
    this.queue.drain(timeoutMs, (reason?: string): void => {
      if (reason !== undefined) this.queue.abandon(reason);
      if (this.queueLength > 0) beforeExit(this.onExit);
      callback?.();
    });
  }

  private readonly onExit = (): void => this.finishUp(this.flushTimeoutMs);
}
