import {
  catchRejection,
  DEFAULT_FLUSH_TIMEOUT_MS,
  type Done,
  runAll,
  runAllWithin,
} from '../../src/runtime/callbacks';
import { beforeExit, cancelBeforeExit } from '../../src/runtime/exit-hook';
import { untraced } from '../../src/runtime/untraced';
import { COUNT, DURATION, readSetting } from '../../src/values/setting-values';
import { toText } from '../../src/values/tags';
import { toThriftSpan } from '../encoders/thrift-objects';
import type { FinishedSpan } from '../encoders/wire-span';
import type { QueueOptions, SenderObserver } from '../senders/batching-sender';
import type { Sender } from '../senders/sender';

type Loss = 'failed' | 'dropped';

/** Drives a user's own sender, which holds the spans itself, and keeps the books from its answers. */
export class CustomSenderLink {
  /** Spans that the sender has not answered for. */
  queueLength = 0;
  private readonly maxQueueSize: number;
  private readonly flushTimeoutMs: number;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly sender: Sender,
    private readonly observer: SenderObserver,
    options: QueueOptions,
  ) {
    this.maxQueueSize = readSetting('maxQueueSize', options.maxQueueSize, COUNT) ?? Infinity;
    this.flushTimeoutMs =
      readSetting('flushTimeoutMs', options.flushTimeoutMs, DURATION) ?? DEFAULT_FLUSH_TIMEOUT_MS;
  }

  appendSpan(span: FinishedSpan): void {
    if (this.closing !== undefined || this.queueLength >= this.maxQueueSize) {
      return this.observer.onOutcome(
        'dropped',
        1,
        this.closing ? 'the reporter is closed' : 'the queue is full',
      );
    }
    this.queueLength++;
    beforeExit(this.onExit);
    const answer = (spanCount: number, error?: unknown): void => this.book('dropped', spanCount, error);
    const fail = (error: unknown): void => answer(1, error || 'the sender threw');
    try {
      catchRejection(
        untraced((): unknown => this.sender.append(toThriftSpan(span), answer)),
        fail,
      );
    } catch (error) {
      fail(error);
    }
  }

  flush(callback?: Done): void {
    const onError = (error: unknown): void => this.observer.onRetry(toText(error));
    if (callback === undefined) runAll([this.flushSender], onError);
    else runAllWithin(this.flushTimeoutMs, [this.flushSender], onError, callback);
  }

  close(callback?: Done): void {
    if (this.closing !== undefined) return void this.closing.then(callback);
    let closed: Done;
    this.closing = new Promise((resolve: Done): void => void (closed = resolve));
    cancelBeforeExit(this.onExit);
    const onError = (error: unknown): void =>
      this.book('failed', this.queueLength, error || 'the sender threw');
    runAllWithin(this.flushTimeoutMs, [this.flushSender], onError, (): void => {
      try {
        catchRejection(this.sender.close?.(), onError);
      } catch (error) {
        onError(error);
      }
      closed();
      callback?.();
    });
  }

  private book(loss: Loss, answered: number, error: unknown): void {
    // An answer that comes after its spans were given up must not count them again.
    const spanCount = this.closing
      ? Math.min(Number(answered) || 0, this.queueLength)
      : Number(answered) || 0;
    this.queueLength = Math.max(0, this.queueLength - spanCount);
    if (error) this.observer.onOutcome(loss, spanCount, toText(error));
    else if (spanCount > 0) this.observer.onOutcome('sent', spanCount);
  }

  private readonly flushSender = (done: Done): unknown =>
    untraced((): unknown =>
      this.sender.flush((spanCount: number, error?: string): void => {
        this.book('failed', spanCount, error);
        done();
      }),
    );

  private readonly onExit = (): void => this.flush();
}
