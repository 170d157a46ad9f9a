import { type Link, ROOT_CONTEXT, SamplingDecision as OtelDecision, trace } from '@opentelemetry/api';
import type { Sampler as OtelSampler } from '@opentelemetry/sdk-trace';
import { activeContext } from '../parents/active-context';
import { contextWithSpan } from '../parents/parents';
import { SpanView } from '../span/span-view';
import { closeTask, type Done } from '../runtime/callbacks';
import { settingError } from '../values/setting-values';
import type { Span } from '../span/span';
import { type TagMap, toTags } from '../values/tags';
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

class OtelAdapter extends BaseSampler {
  constructor(readonly delegate: OtelSampler) {
    super(String(delegate));
  }

  override onCreateSpan(span: Span, startTags?: TagMap): SamplingDecision {
    const context = span.context();
    const start = new SpanView(span.limiter);
    start.readTags(toTags(startTags));
    const links: Link[] = span.links;
    // It is asked only while no parent has decided, so ParentBased must take its root branch.
    const outer = span.tracer().joinsActiveContext ? activeContext() : ROOT_CONTEXT;
    const parentless = trace.deleteSpan(contextWithSpan(outer, context));
    const traceId = context.trace?.toPadded(32) ?? '';
    const result = this.delegate.shouldSample(
      parentless,
      traceId,
      span.name,
      start.kind,
      start.attributes,
      links,
    );
    context.state.recordOnly = result.decision === OtelDecision.RECORD;
    context.state.traceState = result.traceState ?? context.state.traceState;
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
  throw settingError('Unrecognized sampler: it', sampler, 'a Jaeger v1, Jaeger v2 or OpenTelemetry sampler');
}
