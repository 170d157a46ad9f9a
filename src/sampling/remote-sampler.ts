import { type Logger, SafeLogger } from '../runtime/logger';
import { count, type Metrics, type MetricsFactory, toMetrics } from '../metrics/metrics';
import type { Done } from '../runtime/callbacks';
import { type AgentAddress, Poller } from '../runtime/poller';
import { DURATION } from '../values/setting-values';
import type { Span } from '../span/span';
import type { TagMap } from '../values/tags';
import { adaptSamplerOrThrow, type AnySampler } from './adapt-sampler';
import { ProbabilisticSampler, RateLimitingSampler } from './basic-samplers';
import { DEFAULT_MAX_OPERATIONS, PerOperationSampler } from './per-operation-sampler';
import { BaseSampler, type Sampler, type SamplingDecision, UNDECIDED } from './sampler';
import { readStrategy, type Strategy } from './strategy';

export interface RemoteSamplerOptions extends AgentAddress {
  /** Used until the first strategy arrives. Default: probability 0.001. */
  sampler?: AnySampler;
  samplingPath?: string;
  /** Milliseconds between polls; 0 never polls. Default 60000. */
  refreshInterval?: number;
  maxOperations?: number;
  onSamplerUpdate?(sampler: Sampler): void;
  logger?: Logger;
  metrics?: Metrics | MetricsFactory;
}

export const DEFAULT_SAMPLING_RATE = 0.001;
const DEFAULT_REFRESH_INTERVAL_MS = 60_000;

/** Follows the strategy that a Jaeger agent or collector serves. The last good one survives any failure. */
export class RemoteSampler extends BaseSampler {
  private sampler: Sampler;
  /** @internal */ readonly poller: Poller;
  private readonly refreshInterval: number;
  private readonly maxOperations: number;
  private readonly onSamplerUpdate: RemoteSamplerOptions['onSamplerUpdate'];
  private readonly log: SafeLogger;
  private readonly metrics: Metrics;

  constructor(
    private readonly serviceName: string,
    options: RemoteSamplerOptions = {},
  ) {
    super('RemoteSampler');
    this.sampler = adaptSamplerOrThrow(options.sampler || new ProbabilisticSampler(DEFAULT_SAMPLING_RATE));
    this.maxOperations = options.maxOperations || DEFAULT_MAX_OPERATIONS;
    this.onSamplerUpdate = options.onSamplerUpdate;
    this.log = new SafeLogger(options.logger);
    this.metrics = toMetrics(options.metrics);
    this.poller = new Poller(options, options.samplingPath || '/sampling');
    this.refreshInterval = DURATION.parse(options.refreshInterval) ?? DEFAULT_REFRESH_INTERVAL_MS;
    if (this.refreshInterval > 0) {
      // A random first delay keeps a fleet that restarts together from polling together.
      const firstDelay = Math.random() * this.refreshInterval;
      this.poller.start(firstDelay, this.refreshInterval, (): void => void this.poll(false));
    }
  }

  /** Polls now. Resolves to whether a strategy arrived and is in force. */
  refresh(): Promise<boolean> {
    return this.poll(true);
  }

  override onCreateSpan(span: Span, startTags?: TagMap): SamplingDecision {
    return this.sampler.onCreateSpan(span, startTags);
  }

  override onSetOperationName(span: Span, operationName: string): SamplingDecision {
    return this.sampler.onSetOperationName(span, operationName);
  }

  override onSetTag(span: Span, key: string, value: unknown): SamplingDecision {
    return this.sampler.onSetTag(span, key, value);
  }

  onFinishSpan(span: Span): SamplingDecision {
    return this.sampler.onFinishSpan?.(span) ?? UNDECIDED;
  }

  override close(callback?: Done): void {
    this.poller.close();
    callback?.();
  }

  override toString(): string {
    return `${this.name()}(serviceName=${this.serviceName})`;
  }

  private poll(awaited: boolean): Promise<boolean> {
    return new Promise((resolve: (applied: boolean) => void): void => {
      const onReply = (reply: string | Error): void => resolve(this.onReply(reply));
      this.poller.fetch([['service', String(this.serviceName)]], onReply, awaited);
    });
  }

  private onReply(reply: string | Error): boolean {
    if (typeof reply !== 'string') {
      this.log.failure('Error in fetching sampling strategy', reply);
      count(this.metrics.samplerQueryFailure);
      return false;
    }
    count(this.metrics.samplerRetrieved);
    try {
      if (this.apply(readStrategy(JSON.parse(reply)))) count(this.metrics.samplerUpdated);
    } catch (error) {
      this.log.failure('Error in updating sampler', error);
      count(this.metrics.samplerUpdateFailure);
      return false;
    }
    try {
      this.onSamplerUpdate?.(this.sampler);
    } catch (error) {
      this.log.failure('onSamplerUpdate failed', error);
    }
    return true;
  }

  // A sampler of the right kind is updated in place, so that its buckets keep their balance.
  private apply(strategy: Strategy): boolean {
    const current = this.sampler;
    if ('operations' in strategy) {
      if (current instanceof PerOperationSampler) return current.update(strategy.operations);
      this.sampler = new PerOperationSampler(strategy.operations, this.maxOperations);
    } else if ('samplingRate' in strategy) {
      if (current instanceof ProbabilisticSampler) return current.update(strategy.samplingRate);
      this.sampler = new ProbabilisticSampler(strategy.samplingRate);
    } else {
      if (current instanceof RateLimitingSampler) return current.update(strategy.maxTracesPerSecond);
      this.sampler = new RateLimitingSampler(strategy.maxTracesPerSecond);
    }
    return true;
  }
}
