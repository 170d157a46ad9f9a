// OpenTelemetry spans and resources in Jaeger's terms.
import { type Attributes, type HrTime, type Link, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import type { Resource } from '@opentelemetry/resources';
import type { ReadableSpan, TimedEvent } from '@opentelemetry/sdk-trace';
import { REFERENCE_CHILD_OF, REFERENCE_FOLLOWS_FROM } from 'opentracing';
import { SAMPLED_MASK } from '../src/constants';
import { toSpanContext } from '../src/context/foreign-contexts';
import { Id } from '../src/context/id';
import { knownContext } from '../src/context/otel-span-contexts';
import {
  KIND_NAMES,
  REFERENCE_TYPE_ATTRIBUTE,
  STATUS_CODE_TAG,
  STATUS_DESCRIPTION_TAG,
} from '../src/span/span-view';
import type { Process } from '../src/tracer/process';
import { SpanReference } from '../src/context/references';
import { isThenable } from '../src/runtime/callbacks';
import { SamplingState } from '../src/context/local-trace';
import { SpanContext } from '../src/context/span-context';
import { type Log, type Tag, toText } from '../src/values/tags';
import type { FinishedSpan } from './encoders/wire-span';

export const SCOPE_NAME_TAG = 'otel.scope.name';

function toMs([seconds, nanoseconds]: HrTime): number {
  return seconds * 1000 + nanoseconds / 1e6;
}

function addAttributes(tags: Tag[], attributes: Attributes | undefined): Tag[] {
  for (const key in attributes) {
    const value = attributes[key];
    if (value !== undefined && value !== null) tags.push({ key, value });
  }
  return tags;
}

function toLog({ name, attributes, time, droppedAttributesCount }: TimedEvent): Log {
  const fields = addAttributes(
    attributes?.event === undefined ? [{ key: 'event', value: name }] : [],
    attributes,
  );
  if (droppedAttributesCount)
    fields.push({ key: 'otel.dropped_attributes_count', value: droppedAttributesCount });
  return { timestamp: toMs(time), fields };
}

function toReferences(link: Link): SpanReference[] {
  const context = toSpanContext(link.context);
  const isChild = link.attributes?.[REFERENCE_TYPE_ATTRIBUTE] === REFERENCE_CHILD_OF;
  return context?.isValid
    ? [new SpanReference(isChild ? REFERENCE_CHILD_OF : REFERENCE_FOLLOWS_FROM, context)]
    : [];
}

function toTags(span: ReadableSpan): Tag[] {
  const { attributes, status, kind } = span;
  const scope: { name?: string; version?: string; attributes?: Attributes } = span.instrumentationScope ?? {};
  let tags = addAttributes(addAttributes([], attributes), scope.attributes);
  const set = (key: string, value: unknown): void => {
    if (!value) return;
    if (attributes[key] !== undefined) tags = tags.filter((tag: Tag): boolean => tag.key !== key);
    tags.push({ key, value });
  };
  if (kind !== SpanKind.INTERNAL) set('span.kind', KIND_NAMES[kind]);
  if (status.code !== SpanStatusCode.UNSET) {
    set(STATUS_CODE_TAG, status.code === SpanStatusCode.OK ? 'OK' : 'ERROR');
    set(STATUS_DESCRIPTION_TAG, status.message);
    set('error', status.code === SpanStatusCode.ERROR);
  }
  set(SCOPE_NAME_TAG, scope.name);
  set('otel.scope.version', scope.version);
  set('otel.library.name', scope.name);
  set('otel.library.version', scope.version);
  if (span.droppedAttributesCount) set('otel.dropped_attributes_count', span.droppedAttributesCount);
  if (span.droppedEventsCount) set('otel.dropped_events_count', span.droppedEventsCount);
  if (span.droppedLinksCount) set('otel.dropped_links_count', span.droppedLinksCount);
  return tags;
}

function toContext(span: ReadableSpan): SpanContext {
  const ids = span.spanContext();
  const known = knownContext(ids);
  if (known?.isSampled()) return known;
  const parentId = span.parentSpanContext?.spanId;
  const parent = parentId === undefined ? undefined : Id.fromPadded(parentId);
  const context = SpanContext.of(
    Id.fromPadded(ids.traceId),
    Id.fromPadded(ids.spanId),
    parent,
    new SamplingState(undefined),
  );
  context.state.bits = SAMPLED_MASK;
  return context;
}

export function fromOtelSpan(span: ReadableSpan, process: Process | undefined): FinishedSpan {
  const context = toContext(span);
  return {
    operationName: toText(span.name),
    context: (): SpanContext => context,
    startMs: toMs(span.startTime),
    durationMs: Math.max(0, toMs(span.duration)),
    tags: toTags(span),
    logs: span.events.map(toLog),
    references: span.links.flatMap(toReferences),
    process,
  };
}

/** One `Process` for each resource, so that its spans share batches. */
export class ResourceProcesses {
  private readonly known = new WeakMap<Resource, { process: Process; settled: boolean }>();

  constructor(
    private readonly defaultServiceName: string,
    private readonly extraTags: readonly Tag[] = [],
  ) {}

  of(resource: Resource): Process {
    const settled = !resource.asyncAttributesPending;
    const known = this.known.get(resource);
    if (known?.settled === settled) return known.process;
    if (!settled) resource.waitForAsyncAttributes?.().catch((): void => {});
    // Reading `attributes` early makes the SDK log an error. In the raw list the first of a key wins.
    const entries = settled
      ? Object.entries(resource.attributes)
      : resource
          .getRawAttributes()
          .filter(([, value]): boolean => value !== undefined && !isThenable(value))
          .reverse();
    const { 'service.name': serviceName, ...attributes } = Object.fromEntries(entries) as Attributes;
    for (const { key } of this.extraTags) delete attributes[key];
    const tags = addAttributes([...this.extraTags], attributes);
    const process = { serviceName: toText(serviceName || this.defaultServiceName), tags };
    this.known.set(resource, { process, settled });
    return process;
  }
}
