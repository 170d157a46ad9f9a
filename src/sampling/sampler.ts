import type { Done } from '../runtime/callbacks';
import type { SamplingTrigger } from '../span/span-data';
import type { ReadonlySpan } from '../span/span-record';
import type { TagMap } from '../values/tags';

export const SAMPLER_API_V2 = 'SAMPLER_API_V2';

export interface SamplingDecision {
  sample: boolean;
  /** False makes the decision final for every local span of the trace. */
  retryable: boolean;
  /** Added to the span if it is sampled. */
  tags?: TagMap | null;
}

/** Asked about each local span of a trace, of either API, until it gives a final answer. */
export interface Sampler<Span = ReadonlySpan> {
  apiVersion: string;
  /** @internal It is also asked where a caller in another process has decided, unless that is for debug. */
  overrulesCaller?: boolean;
  /** Runs before the start tags are on the span; each of them then goes to `onSetTag`. */
  onCreateSpan(span: Span, startTags?: TagMap): SamplingDecision;
  onSetOperationName(span: Span, operationName: string): SamplingDecision;
  onSetTag(span: Span, key: string, value: unknown): SamplingDecision;
  onFinishSpan?(span: Span): SamplingDecision;
  close?(callback?: Done): void;
}

/** Asked once a trace. It writes the tags of a sampled root into `tags`. */
export interface SamplerV1 {
  name?(): string;
  isSampled(operation: string, tags: TagMap): boolean;
  close?(callback?: Done): void;
}

export const UNDECIDED: SamplingDecision = Object.freeze({ sample: false, retryable: true, tags: null });
export const NEVER: SamplingDecision = Object.freeze({ sample: false, retryable: false, tags: null });

// A trigger and not a callback: a closure costs its function an allocation on every call, asked or not.
export function ask(
  sampler: Sampler,
  trigger: SamplingTrigger,
  span: ReadonlySpan,
  key: string,
  value: unknown,
): SamplingDecision | undefined {
  if (trigger === 'create') return sampler.onCreateSpan(span, value as TagMap | undefined);
  if (trigger === 'tag') return sampler.onSetTag(span, key, value);
  if (trigger === 'finish') return sampler.onFinishSpan?.(span);
  return sampler.onSetOperationName(span, span.operationName);
}

let instances = 0;

export class BaseSampler implements Sampler {
  apiVersion = SAMPLER_API_V2;
  private readonly instance = instances++;

  constructor(private readonly samplerName: string) {}

  name(): string {
    return this.samplerName;
  }

  /** This sampler's key in a trace's `extendedState()`. */
  uniqueName(): string {
    return `${this.samplerName}[${this.instance}]`;
  }

  toString(): string {
    return this.name();
  }

  onCreateSpan(_span: ReadonlySpan, _startTags?: TagMap): SamplingDecision {
    throw new Error(`${this.name()} does not implement onCreateSpan`);
  }

  onSetOperationName(_span: ReadonlySpan, _operationName: string): SamplingDecision {
    return NEVER;
  }

  onSetTag(_span: ReadonlySpan, _key: string, _value: unknown): SamplingDecision {
    return NEVER;
  }

  close(callback?: Done): void {
    callback?.();
  }
}

/** A sampler that decides for good from the operation's name. It serves both interfaces. */
export class ImmediateSampler extends BaseSampler implements SamplerV1 {
  isSampled(_operation: string, _tags: TagMap): boolean {
    throw new Error('Subclass must override isSampled()');
  }

  override onCreateSpan(span: ReadonlySpan): SamplingDecision {
    const tags = {};
    return { sample: this.isSampled(span.operationName, tags), retryable: false, tags };
  }

  override onSetOperationName(span: ReadonlySpan, _operationName: string): SamplingDecision {
    return this.onCreateSpan(span);
  }

  override onSetTag(_span: ReadonlySpan, _key: string, _value: unknown): SamplingDecision {
    return UNDECIDED;
  }
}
