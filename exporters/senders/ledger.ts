import { count, type Metrics, NO_METRICS } from '../../src/metrics/metrics';
import type { SafeLogger } from '../../src/runtime/logger';
import type { ClientStats } from '../encoders/encoder';

/** Running totals. Every reported span is in exactly one of the four. */
export interface ReporterStats {
  sent: number;
  failed: number;
  dropped: number;
  queued: number;
}

/** The last two are kinds of `dropped` that a Jaeger agent is told apart. */
export type Outcome = 'sent' | 'failed' | 'dropped' | 'queueFull' | 'tooLarge';

export type Series = Pick<
  Metrics,
  'reporterSuccess' | 'reporterFailure' | 'reporterDropped' | 'reporterQueueLength'
>;

/** Whatever holds spans that have no outcome yet. */
export interface SpanHolder {
  readonly queueLength: number;
}

/** The only count of what became of the spans for one destination. It feeds the metrics and the log. */
export class Ledger {
  readonly holders: SpanHolder[] = [];
  /** The ledgers that write to the same gauge, which shows their sum. */
  peers: Ledger[] = [this];
  private readonly totals = { sent: 0, failed: 0, dropped: 0, queueFull: 0, tooLarge: 0 };

  constructor(
    public series: Series = NO_METRICS,
    /** A sender without a reporter has none: its caller is told instead. */
    readonly log?: SafeLogger,
  ) {}

  get stats(): ReporterStats {
    const { sent, failed, dropped, queueFull, tooLarge } = this.totals;
    return { sent, failed, dropped: dropped + queueFull + tooLarge, queued: this.queued };
  }

  get clientStats(): ClientStats {
    const { queueFull, tooLarge, failed } = this.totals;
    return { fullQueueDroppedSpans: queueFull, tooLargeDroppedSpans: tooLarge, failedToEmitSpans: failed };
  }

  /** Counts spans that their holder has just let go of. */
  record(outcome: Outcome, spanCount: number, reason?: string): void {
    this.totals[outcome] += spanCount;
    const kind = outcome === 'sent' || outcome === 'failed' ? outcome : 'dropped';
    this.publish(kind, spanCount, reason && `${reason} (${this.stats[kind]} ${kind} so far)`);
  }

  /** Counts the spans of a batch that reached its destination, which may have rejected some. */
  recordPartly(sent: number, failed: number, reason: string): void {
    // Both totals move before any code of the user's can read them.
    this.totals.sent += sent;
    this.record('failed', failed, reason);
    this.publish('sent', sent);
  }

  /** Counts an answer of a user's sender. The metrics and the log get it as it is, as in jaeger-client. */
  recordAnswer(outcome: 'sent' | 'failed' | 'dropped', held: number, answered: number, error?: string): void {
    this.totals[outcome] += held;
    this.publish(outcome, answered, error);
  }

  updateGauge(): void {
    if (this.series !== NO_METRICS) this.showQueued();
  }

  private showQueued(): void {
    let queued = 0;
    for (const peer of this.peers) queued += peer.queued;
    try {
      this.series.reporterQueueLength.update(queued);
    } catch {
      // A broken gauge must not cost a span.
    }
  }

  private get queued(): number {
    let queued = 0;
    for (const holder of this.holders) queued += holder.queueLength;
    return queued;
  }

  private publish(outcome: 'sent' | 'failed' | 'dropped', spanCount: number, problem?: string): void {
    const { reporterSuccess: sent, reporterFailure: failed, reporterDropped: dropped } = this.series;
    if (spanCount > 0) count({ sent, failed, dropped }[outcome], spanCount);
    if (problem !== undefined) {
      this.log?.failure(`Failed to ${outcome === 'failed' ? 'flush' : 'append'} spans in reporter`, problem);
    }
    this.updateGauge();
  }
}
