import { type Logger, SafeLogger } from '../../src/runtime/logger';
import { count, type Metrics, type MetricsFactory, toMetrics } from '../../src/metrics/metrics';
import type { Done } from '../../src/runtime/callbacks';
import { DURATION } from '../../src/values/setting-values';
import type { Span } from '../../src/span/span';
import type { Tag } from '../../src/values/tags';
import { type ThriftProcess, toThriftSpan, toThriftTags } from '../encoders/thrift-objects';
import { BatchingSender, type QueueOptions, type SenderObserver } from '../senders/batching-sender';
import type { Sender } from '../senders/sender';
import { BaseReporter } from './basic-reporters';
import { CustomSenderLink } from './custom-sender-link';

export interface RemoteReporterOptions extends QueueOptions {
  /** Milliseconds between flushes. Default 1000. */
  bufferFlushInterval?: number;
  logger?: Logger;
  metrics?: Metrics | MetricsFactory;
}

/** Running totals. Every reported span is in exactly one of the four. */
export interface ReporterStats {
  sent: number;
  failed: number;
  dropped: number;
  queued: number;
}

export const DEFAULT_FLUSH_INTERVAL_MS = 1000;

/** Passes spans to a sender, flushes it on a timer, on close and at exit, and counts what became of each. */
export class RemoteReporter extends BaseReporter {
  /** @internal */ process: ThriftProcess | undefined;
  private readonly link: BatchingSender | CustomSenderLink;
  private readonly bufferFlushInterval: number;
  private readonly timer: NodeJS.Timeout;
  private readonly log: SafeLogger;
  private readonly metrics: Metrics;
  private readonly totals = { sent: 0, failed: 0, dropped: 0 };

  constructor(
    /** @internal */ readonly sender: Sender,
    options: RemoteReporterOptions = {},
  ) {
    super('RemoteReporter');
    if (!sender) throw new Error('RemoteReporter must be given a Sender.');
    this.log = new SafeLogger(options.logger);
    this.metrics = toMetrics(options.metrics);
    const observer: SenderObserver = {
      onOutcome: this.onOutcome.bind(this),
      onRetry: (reason: string): void =>
        this.log.failure('Could not send spans yet, and will try again', reason),
    };
    if (sender instanceof BatchingSender) (this.link = sender).attach(observer, options);
    else this.link = new CustomSenderLink(sender, observer, options);
    this.bufferFlushInterval = DURATION.parse(options.bufferFlushInterval) || DEFAULT_FLUSH_INTERVAL_MS;
    this.timer = setInterval((): void => this.flush(), this.bufferFlushInterval).unref();
  }

  get stats(): ReporterStats {
    return { ...this.totals, queued: this.link.queueLength };
  }

  override setProcess(serviceName: string, tags: Tag[]): void {
    this.process = { serviceName, tags: toThriftTags(tags ?? []) };
    this.sender.setProcess(this.process);
  }

  override report(span: Span): void {
    const { link } = this;
    // A subclass or a spy that has replaced `append` expects to see every span there.
    if (link instanceof BatchingSender && link.append !== BatchingSender.prototype.append) {
      link.append(toThriftSpan(span), (): void => {});
    } else {
      link.appendSpan(span);
    }
    this.updateQueueLength();
  }

  /** Calls back when what was reported so far has gone out, or the sender has stopped waiting for it. */
  flush(callback?: Done): void {
    if (this.process !== undefined) return this.link.flush(callback && ((): void => callback()));
    if (callback) this.log.failure('Failed to flush', 'the process is not set');
    callback?.();
  }

  override close(callback?: Done): void {
    clearInterval(this.timer);
    this.link.close(callback);
  }

  private onOutcome(outcome: 'sent' | 'failed' | 'dropped', spanCount: number, reason?: string): void {
    const { reporterSuccess: sent, reporterFailure: failed, reporterDropped: dropped } = this.metrics;
    this.totals[outcome] += spanCount;
    count({ sent, failed, dropped }[outcome], spanCount);
    if (outcome !== 'sent') {
      const topic = `Failed to ${outcome === 'failed' ? 'flush' : 'append'} spans in reporter`;
      this.log.failure(topic, `${reason} (${this.totals[outcome]} ${outcome} so far)`);
    }
    this.updateQueueLength();
  }

  private updateQueueLength(): void {
    try {
      this.metrics.reporterQueueLength.update(this.link.queueLength);
    } catch {
      // A broken gauge must not cost a span.
    }
  }
}
