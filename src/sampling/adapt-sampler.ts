import {
  type Attributes,
  type Link,
  ROOT_CONTEXT,
  SamplingDecision as OtelDecision,
} from '@opentelemetry/api';
import type { SpanReference } from '../context/references';
import type { OtelSampler } from '../otel-types';
import { TraceContext } from '../parents/trace-context';
import { validAttributes } from '../span/attribute-rules';
import { toAttributes } from '../span/otel-values';
import { PrintBudget } from '../limits/limits';
import { closeTask, type Done } from '../runtime/callbacks';
import { ERROR_TAG, KIND_NAMES, KIND_TAG, type ReadonlySpan, statusOfTag } from '../span/span-record';
import { type TagMap, toTags, toText } from '../values/tags';
import {
  BaseSampler,
  ImmediateSampler,
  type Sampler,
  SAMPLER_API_V2,
  type SamplerV1,
  type SamplingDecision,
} from './sampler';

export type AnySampler = Sampler | SamplerV1 | OtelSampler;

class V1Adapter extends ImmediateSampler {
  constructor(readonly delegate: SamplerV1) {
    super(delegate.name?.() ?? 'Sampler');
  }

  override isSampled(operation: string, tags: TagMap): boolean {
    return this.delegate.isSampled(operation, tags);
  }

  override toString(): string {
    return String(this.delegate);
  }

  override close(callback?: Done): void {
    closeTask(this.delegate)(callback ?? ((): void => {}));
  }
}

function startAttributes(span: ReadonlySpan, tags: TagMap | undefined): Attributes {
  const byOtel = span.otelScope !== undefined;
  const attributes = byOtel
    ? validAttributes(tags)
    : toAttributes(toTags(tags), new PrintBudget(span.limiter));
  if (attributes[KIND_TAG] === KIND_NAMES[span.kind]) delete attributes[KIND_TAG];
  if (!byOtel && statusOfTag(attributes[ERROR_TAG]) !== undefined) delete attributes[ERROR_TAG];
  return attributes;
}

class OtelAdapter extends BaseSampler {
  constructor(readonly delegate: OtelSampler) {
    super(String(delegate));
  }

  override onCreateSpan(span: ReadonlySpan, startTags?: TagMap): SamplingDecision {
    const context = span.context();
    const { localTrace } = context;
    // It is asked only while no parent has decided, so ParentBased must take its root branch.
    const outer = TraceContext.from(span.startContext ?? ROOT_CONTEXT);
    const result = this.delegate.shouldSample(
      outer.withStart(undefined, context.currentBaggage()),
      context.trace?.toPadded(32) ?? '',
      span.operationName,
      span.kind,
      startAttributes(span, startTags),
      span.references.map((reference: SpanReference): Link => reference.link),
    );
    if (result.decision === OtelDecision.RECORD) localTrace.recordUnsampled();
    localTrace.traceState = result.traceState ?? localTrace.traceState;
    const sample = result.decision === OtelDecision.RECORD_AND_SAMPLED;
    return { sample, retryable: false, tags: result.attributes };
  }
}

export function isOtelSampler(sampler: unknown): sampler is OtelSampler {
  return typeof (sampler as OtelSampler | undefined)?.shouldSample === 'function';
}

/** Any accepted sampler as a v2 one, or null if it is none. */
export function adaptSampler(sampler: unknown): Sampler | null {
  if (isOtelSampler(sampler)) return new OtelAdapter(sampler);
  const { apiVersion, isSampled, name } = (sampler ?? {}) as Partial<Sampler & SamplerV1>;
  if (apiVersion === SAMPLER_API_V2) return sampler as Sampler;
  const isV1 = !apiVersion && (typeof isSampled === 'function' || typeof name === 'function');
  return isV1 ? new V1Adapter(sampler as SamplerV1) : null;
}

export function adaptSamplerOrThrow(sampler: unknown): Sampler {
  const adapted = adaptSampler(sampler);
  if (adapted !== null) return adapted;
  throw new Error(`Unrecognized sampler: ${toText(sampler)}`);
}
