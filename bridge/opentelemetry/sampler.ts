import { type Attributes, type Context, type Link, SpanKind } from '@opentelemetry/api';
import type { Sampler as OtelSampler, SamplingResult } from '@opentelemetry/sdk-trace';
import { REFERENCE_FOLLOWS_FROM } from 'opentracing';
import { NoopReporter } from '../../exporters/reporters/basic-reporters';
import { SAMPLED_MASK } from '../../src/constants';
import { childContext, rootContext } from '../../src/context/derive-context';
import { toSpanContext } from '../../src/context/foreign-contexts';
import { Id } from '../../src/context/id';
import { parentIn } from '../../src/parents/parents';
import { ContextCarrier } from '../../src/context/otel-span-contexts';
import { KIND_NAMES, toAttributes } from '../../src/span/span-view';
import { SpanReference } from '../../src/context/references';
import type { AnySampler } from '../../src/sampling/adapt-sampler';
import { SAMPLING_PRIORITY, Span } from '../../src/span/span';
import { type Tag, type TagMap, toText } from '../../src/values/tags';
import { Tracer } from '../../src/tracer/tracer';
import type { TracerOptions } from '../../src/tracer/tracer-options';

// The SDK's SamplingDecision, without loading the SDK.
const NOT_RECORD = 0;
const RECORD = 1;
const RECORD_AND_SAMPLED = 2;

/**
 * Lets a tracer's sampler decide on OTel spans. Jaeger samplers ask for a span, so each question is put
 * through a stand-in that is never finished.
 */
export class BridgeSampler implements OtelSampler {
  /** Without our span processor in the SDK nothing can follow a span, so the first answer is final. */
  constructor(
    private readonly tracer: Tracer,
    private readonly followed: boolean,
  ) {}

  shouldSample(
    context: Context,
    traceId: string,
    name: string,
    kind: SpanKind,
    attributes: Attributes,
    links: Link[],
  ): SamplingResult {
    try {
      return this.tracer.disabled
        ? { decision: NOT_RECORD }
        : this.decide(context, traceId, name, kind, attributes, links);
    } catch (error) {
      this.tracer.log.failure('Could not sample an OpenTelemetry span', error);
      return { decision: NOT_RECORD };
    }
  }

  toString(): string {
    return `JaegerSampler{${this.tracer.sampler}}`;
  }

  private decide(
    context: Context,
    traceId: string,
    name: string,
    kind: SpanKind,
    attributes: Attributes = {},
    links: Link[] = [],
  ): SamplingResult {
    const { tracer } = this;
    const parent = parentIn(context);
    const ids =
      parent?.isValid && parent.trace?.toPadded(32) === traceId
        ? childContext(parent, false)
        : rootContext(Id.fromPadded(traceId) ?? Id.random(true), parent);
    const { state } = ids;
    const standIn = new Span(tracer, toText(name), ids, tracer.timeIn(state));

    let tags: TagMap | undefined;
    if (!state.final || SAMPLING_PRIORITY in attributes) {
      tags = kind === SpanKind.INTERNAL ? attributes : { ...attributes, 'span.kind': KIND_NAMES[kind] };
      for (const link of links) {
        const linked = toSpanContext(link.context);
        if (linked?.isValid)
          standIn.addReference(new SpanReference(REFERENCE_FOLLOWS_FROM, linked, link.attributes));
      }
    }
    tracer.beginSpan(standIn, parent, tags, kind === SpanKind.SERVER);
    tracer.usage?.countSpan('opentelemetry', standIn.operationName);
    if (!this.followed) state.final = true;

    const watched =
      !state.final || state.recordOnly || (tracer.rpcMetrics !== undefined && kind === SpanKind.SERVER);
    const added = standIn.tags.filter((tag: Tag): boolean => tags?.[tag.key] !== tag.value);
    // On a plain SDK the carrier is used only where the debug or firehose flag needs it.
    const carried = this.followed || state.bits > SAMPLED_MASK;
    return {
      decision: state.isSampled() ? RECORD_AND_SAMPLED : watched ? RECORD : NOT_RECORD,
      attributes: added.length > 0 ? toAttributes(added, tracer.limiter) : undefined,
      traceState: carried ? new ContextCarrier(ids, state.traceState) : state.traceState,
    };
  }
}

/**
 * A Jaeger sampler for a plain OTel SDK. It follows the parent, honours `jaeger-debug-id`, and decides
 * on a root from its name and its attributes at the start.
 */
export function toOpenTelemetrySampler(
  sampler: AnySampler,
  options: Pick<TracerOptions, 'debugThrottler' | 'logger' | 'metrics'> = {},
): OtelSampler {
  return new BridgeSampler(new Tracer('', new NoopReporter(), sampler, options), false);
}
