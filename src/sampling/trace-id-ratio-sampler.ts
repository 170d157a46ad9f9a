import { SAMPLER_PARAM_TAG_KEY, SAMPLER_TYPE_PROBABILISTIC, SAMPLER_TYPE_TAG_KEY } from '../constants';
import type { ReadonlySpan } from '../span/span-record';
import { BaseSampler, NEVER, type SamplingDecision } from './sampler';

/** Keeps the trace ids that the ratio sampler of OTel's JavaScript SDK keeps, so that services agree. */
export class TraceIdRatioSampler extends BaseSampler {
  private readonly upperBound: number;
  private readonly sampled: SamplingDecision;

  constructor(private readonly ratio: number) {
    super('TraceIdRatioSampler');
    this.upperBound = ratio === 1 ? 2 ** 32 : Math.floor(ratio * (2 ** 32 - 1));
    const tags = { [SAMPLER_TYPE_TAG_KEY]: SAMPLER_TYPE_PROBABILISTIC, [SAMPLER_PARAM_TAG_KEY]: ratio };
    this.sampled = { sample: true, retryable: false, tags };
  }

  override onCreateSpan(span: ReadonlySpan): SamplingDecision {
    const id = span.context().trace;
    if (id === undefined) return NEVER;
    return (id.word0 ^ id.word1 ^ id.word2 ^ id.word3) >>> 0 < this.upperBound ? this.sampled : NEVER;
  }

  override toString(): string {
    return `${this.name()}(ratio=${this.ratio})`;
  }
}
