import type { TraceState } from '@opentelemetry/api';
import type { Clock } from '../span/clock';
import { DEBUG_MASK, FIREHOSE_MASK, SAMPLED_MASK } from '../constants';
import type { Id } from './id';
import type { SpanContext } from './span-context';

/** What the local spans of one trace share, whichever API made them. V2 samplers use its methods. */
export class SamplingState {
  /** @internal */ bits = 0;
  /** @internal */ final = false;
  /** @internal The flags were received or stored, and not merely left at zero. */
  flagsGiven = false;
  /** @internal An OTel sampler wants processors to see the spans, though they are not sampled. */
  recordOnly = false;
  /** @internal The span in another process that the local spans hang from. */
  remoteParent: Id | undefined = undefined;
  /** @internal The `jaeger-debug-id` that has been acted on, so that it is not charged twice. */
  debugId = '';
  /** @internal */ clock: Clock | undefined = undefined;
  /** @internal */ traceState: TraceState | undefined = undefined;
  private extended: Record<string, unknown> | undefined = undefined;

  constructor(/** @internal */ public localRoot: Id | undefined) {}

  isLocalRootSpan(context: SpanContext): boolean {
    return this.localRoot?.equals(context.span) ?? false;
  }

  localRootSpanId(): string | undefined {
    return this.localRoot?.toString();
  }

  /** Where a sampler keeps its own notes on this trace. */
  extendedState(): Record<string, unknown> {
    return (this.extended ??= {});
  }

  flags(): number {
    return this.bits;
  }

  setFlags(flags: number): void {
    this.bits = flags & 0xff;
    this.flagsGiven = true;
  }

  isFinal(): boolean {
    return this.final;
  }

  setFinal(final: boolean): void {
    this.final = final;
  }

  isSampled(): boolean {
    return (this.bits & SAMPLED_MASK) !== 0;
  }

  setSampled(on: boolean): void {
    this.toggle(SAMPLED_MASK, on);
  }

  isDebug(): boolean {
    return (this.bits & DEBUG_MASK) !== 0;
  }

  setDebug(on: boolean): void {
    this.toggle(DEBUG_MASK, on);
  }

  isFirehose(): boolean {
    return (this.bits & FIREHOSE_MASK) !== 0;
  }

  setFirehose(on: boolean): void {
    this.toggle(FIREHOSE_MASK, on);
  }

  /** @internal Settles the trace as debug, or as not sampled, whatever was decided before. */
  override(debug: boolean): void {
    this.toggle(SAMPLED_MASK | DEBUG_MASK, debug);
    this.final = true;
  }

  /** @internal */
  feedsProcessors(): boolean {
    return this.isSampled() || this.recordOnly;
  }

  private toggle(mask: number, on: boolean): void {
    this.bits = on ? this.bits | mask : this.bits & ~mask;
  }
}
