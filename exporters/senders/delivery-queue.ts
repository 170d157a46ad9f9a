import { inCallersContext } from '../../src/runtime/callbacks';
import { SmallSet } from '../../src/runtime/small-set';
import { after, type Cancel, deadline, now, releaseFakedTicks, soon } from '../../src/runtime/timers';
import { untraced } from '../../src/runtime/untraced';
import { toText } from '../../src/values/tags';
import type { SendCallback, TransportFailure } from '../transports/transport';
import type { Batch } from './batch';
import type { BatchSplitter } from './batch-splitter';
import type { SenderCallback } from './sender';

/** What the queue needs from its sender. */
export interface QueueOwner {
  send(batch: Batch, callback: SendCallback): void;
  onRetry(reason: string): void;
  /** Once for each span. A problem without failed spans is the destination's warning. */
  onSettled(sent: number, failed: number, problem: string | undefined): void;
}

/** The answer that one `append` or `flush` is owed for the batches that it sealed. */
export class Receipt {
  spanCount = 0;
  unsettled = 0;
  error: string | undefined = undefined;
  /** Its place in the queue. */
  order = 0;

  readonly callback: SenderCallback | undefined;

  constructor(callback?: SenderCallback) {
    this.callback = callback && inCallersContext(callback);
  }
}

interface Delivery {
  batch: Batch;
  receipt: Receipt;
  attempts: number;
  firstTry: number;
  failedAt: number;
  retryAt: number;
}

interface Waiter {
  upTo: number;
  since: number;
  deadline: number;
  end(reason?: string): void;
}

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 2000;
/** While someone waits, retries come at least this often. */
const HURRIED_BACKOFF_MS = 250;
/** Nobody waits longer than this for a destination that does nothing but fail. */
const PATIENCE_MS = 1500;
/** A backlog drains at two batches a millisecond: a socket's buffer holds only three full datagrams. */
const [PACE_BATCHES, PACE_MS] = [2, 1];

/** Sends sealed batches off the caller's path, with bounded concurrency and retries. */
export class DeliveryQueue {
  /** The sums over the batches held. Only `admit` and `release` move them, and a batch never changes. */
  bytes = 0;
  spanCount = 0;
  private readonly waiting: Delivery[] = [];
  private readonly inFlight = new SmallSet<Delivery>();
  /** These keep their place among the concurrent ones, so an outage is not met with a flood. */
  private readonly retrying = new SmallSet<Delivery>();
  private readonly receipts = new SmallSet<Receipt>();
  private readonly waiters = new SmallSet<Waiter>();
  private lastOrder = 0;
  private lastSuccess = 0;
  private pausedUntil = 0;
  private backlogged = false;
  private quota = PACE_BATCHES;
  private cancelPump: Cancel | undefined;
  private cancelTimer: Cancel | undefined;

  constructor(
    private readonly owner: QueueOwner,
    private readonly splitter: BatchSplitter,
    private readonly concurrency: number,
    public retryForMs: number,
  ) {}

  push(batch: Batch, receipt: Receipt): void {
    if (receipt.order === 0) {
      receipt.order = ++this.lastOrder;
      this.receipts.add(receipt);
    }
    receipt.spanCount += batch.spanCount;
    this.waiting.push(this.admit(batch, receipt));
    // Pacing smooths a burst, but must keep up with a load that goes on.
    if (this.backlogged) this.quota++;
    else this.pumpSoon();
  }

  /**
   * Calls back when everything queued so far is settled, or with a reason when it stops waiting.
   * The wait keeps the process alive, since its caller may have nothing else that does.
   */
  drain(timeoutMs: number, callback: (reason?: string) => void): void {
    if (this.receipts.size === 0) return callback();
    const since = now();
    const callBack = inCallersContext(callback);
    const cancelRelease = releaseFakedTicks();
    const end = (reason?: string): void => {
      cancelDeadline();
      cancelRelease();
      if (this.waiters.delete(waiter)) soon((): void => callBack(reason));
    };
    const cancelDeadline = deadline(timeoutMs, (): void => end(`not delivered within ${timeoutMs} ms`), true);
    const waiter = { upTo: this.lastOrder, since, deadline: since + timeoutMs, end };
    this.waiters.add(waiter);
    if (this.pausedUntil > waiter.deadline) end('the collector has asked for a pause');
    this.pumpSoon();
  }

  /** Counts everything that is left as failed. */
  abandon(reason: string): void {
    this.cancelTimer?.();
    this.backlogged = false;
    const left = [...this.inFlight, ...this.retrying, ...this.waiting.splice(0)];
    this.inFlight.clear();
    this.retrying.clear();
    for (const delivery of left) this.settle(delivery, reason);
  }

  private admit(batch: Batch, receipt: Receipt): Delivery {
    this.bytes += batch.memoryBytes;
    this.spanCount += batch.spanCount;
    receipt.unsettled += batch.spanCount;
    return { batch, receipt, attempts: 0, firstTry: 0, failedAt: 0, retryAt: 0 };
  }

  private release({ batch, receipt }: Delivery): void {
    this.bytes -= batch.memoryBytes;
    this.spanCount -= batch.spanCount;
    receipt.unsettled -= batch.spanCount;
  }

  // Untraced, which also keeps our timers from holding on to the context of the request that set them off.
  private pumpSoon(): void {
    this.cancelPump ??= untraced((): Cancel => soon(this.pump));
  }

  private readonly pump = (): void => {
    this.cancelPump?.();
    this.cancelTimer?.();
    this.cancelPump = undefined;
    const time = now();
    if (time >= this.pausedUntil) {
      if (this.retrying.size > 0) this.retryDue(time);
      while (this.quota > 0 && this.canStart()) {
        const delivery = this.waiting.shift() as Delivery;
        if (this.replaceWithParts(delivery, this.splitter.beforeSending(delivery.batch))) continue;
        this.quota--;
        this.send(delivery, time);
      }
    }
    this.quota = PACE_BATCHES;
    this.backlogged = this.canStart();
    if (this.backlogged || this.retrying.size > 0) this.pumpLater(time);
  };

  private retryDue(time: number): void {
    for (const delivery of this.retrying) if (this.dueAt(delivery) <= time) this.send(delivery, time);
  }

  private pumpLater(time: number): void {
    const due = [...this.retrying].map((delivery: Delivery): number => this.dueAt(delivery));
    const next = Math.max(this.pausedUntil, Math.min(this.backlogged ? time + PACE_MS : Infinity, ...due));
    this.cancelTimer = after(Math.ceil(next - time), this.pump);
  }

  private canStart(): boolean {
    return this.waiting.length > 0 && this.inFlight.size + this.retrying.size < this.concurrency;
  }

  private dueAt({ retryAt, failedAt }: Delivery): number {
    return this.waiters.size > 0 ? Math.min(retryAt, failedAt + HURRIED_BACKOFF_MS) : retryAt;
  }

  private send(delivery: Delivery, time: number): void {
    const attempt = ++delivery.attempts;
    if (attempt === 1) delivery.firstTry = time;
    this.retrying.delete(delivery);
    this.inFlight.add(delivery);
    const onOutcome: SendCallback = (failure?: TransportFailure | null): void => {
      if (attempt !== delivery.attempts || !this.inFlight.delete(delivery)) return;
      if (failure) this.onFailure(delivery, failure);
      else this.settle(delivery, undefined);
      if (!this.backlogged && this.waiting.length + this.retrying.size > 0) this.pumpSoon();
    };
    try {
      this.owner.send(delivery.batch, onOutcome);
    } catch (error) {
      onOutcome({ message: toText(error) });
    }
  }

  private onFailure(delivery: Delivery, failure: TransportFailure): void {
    if (failure.tooLarge && this.replaceWithParts(delivery, this.splitter.afterRefusal(delivery.batch)))
      return;
    const time = now();
    const message = toText(failure.message ?? failure);
    if (failure.retryAfterMs) this.pausedUntil = Math.max(this.pausedUntil, time + failure.retryAfterMs);
    // A dead connection says nothing of the destination, so the batch's time starts with a new one.
    const inconclusive = failure.onOldConnection && delivery.attempts === 1;
    if (inconclusive) delivery.firstTry = time;
    if (failure.retryable && time - delivery.firstTry < this.retryForMs) {
      const backoff = Math.min(FIRST_BACKOFF_MS * 2 ** (delivery.attempts - 1), MAX_BACKOFF_MS);
      delivery.failedAt = time;
      delivery.retryAt = time + backoff * (0.5 + Math.random() / 2);
      this.retrying.add(delivery);
      this.owner.onRetry(message);
    } else {
      this.settle(delivery, message, failure.rejectedSpans);
    }
    if (failure.retryable) {
      for (const waiter of this.waiters) {
        const failingFor = inconclusive ? 0 : time - Math.max(waiter.since, this.lastSuccess);
        if (failingFor >= PATIENCE_MS || this.pausedUntil > waiter.deadline) waiter.end(message);
      }
    }
  }

  private replaceWithParts(delivery: Delivery, parts: Batch[] | undefined): boolean {
    if (parts === undefined) return false;
    this.release(delivery);
    this.waiting.unshift(...parts.map((part: Batch): Delivery => this.admit(part, delivery.receipt)));
    return true;
  }

  /** With a problem, all its spans have failed, unless the destination has said how many. */
  private settle(delivery: Delivery, problem: string | undefined, rejected: number = Infinity): void {
    const { receipt, batch } = delivery;
    const failed = problem === undefined ? 0 : Math.min(rejected, batch.spanCount);
    this.release(delivery);
    if (failed > 0) receipt.error ??= problem;
    if (failed < batch.spanCount) {
      this.lastSuccess = now();
      this.splitter.afterSuccess();
    }
    this.owner.onSettled(batch.spanCount - failed, failed, problem);
    if (receipt.unsettled > 0) return;
    this.receipts.delete(receipt);
    // Later, so that a caller's exception cannot leave the queue half updated.
    const { callback } = receipt;
    if (callback) soon((): void => callback(receipt.spanCount, receipt.error));
    const { oldest } = this.receipts;
    for (const waiter of this.waiters) {
      if (oldest !== undefined && oldest.order <= waiter.upTo) break;
      waiter.end();
    }
  }
}
