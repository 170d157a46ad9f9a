import { SAMPLER_PARAM_TAG_KEY, SAMPLER_TYPE_TAG_KEY } from '../constants';
import type { ReadonlySpan } from '../span/span-record';
import { toText } from '../values/tags';
import { BaseSampler, type SamplingDecision, UNDECIDED } from './sampler';

export interface TagMatcher {
  tagValue: string | number | boolean;
  firehose?: boolean;
}

/** Samples a trace when any of its local spans gets a tag with one of the given values. */
export class TagEqualsSampler extends BaseSampler {
  private readonly matchers = new Map<string, TagMatcher>();

  constructor(
    private readonly tagKey: string,
    matchers: TagMatcher[],
  ) {
    super('TagEqualsSampler');
    for (const matcher of matchers) this.matchers.set(String(matcher.tagValue), matcher);
  }

  static fromStrategy(strategy: {
    key: string;
    values: Record<string, { firehose?: boolean }>;
  }): TagEqualsSampler {
    const matchers = Object.keys(strategy.values).map((tagValue: string): TagMatcher => ({
      tagValue,
      firehose: strategy.values[tagValue].firehose,
    }));
    return new TagEqualsSampler(strategy.key, matchers);
  }

  override onCreateSpan(): SamplingDecision {
    return UNDECIDED;
  }

  override onSetOperationName(): SamplingDecision {
    return UNDECIDED;
  }

  override onSetTag(span: ReadonlySpan, key: string, value: unknown): SamplingDecision {
    const matcher = key === this.tagKey ? this.matchers.get(toText(value)) : undefined;
    if (matcher === undefined) return UNDECIDED;
    if (matcher.firehose) span.context().localTrace.setFirehose(true);
    const tags = { [SAMPLER_TYPE_TAG_KEY]: this.name(), [SAMPLER_PARAM_TAG_KEY]: matcher.tagValue };
    return { sample: true, retryable: false, tags };
  }
}
