import { performance } from 'node:perf_hooks';
import type { Context, Span as OtelSpan, SpanOptions } from '@opentelemetry/api';
import { ContextSpan } from '../context/context-span';
import { childContext, rootContext } from '../context/derive-context';
import { Id } from '../context/id';
import { SpanContext } from '../context/span-context';
import type { InstrumentationScope } from '../otel-types';
import { injectedSpans } from '../parents/injected-spans';
import { findParent, isIncomingKind } from '../parents/parents';
import { TraceContext } from '../parents/trace-context';
import { recentClock } from '../runtime/clock';
import type { Span } from '../span/span';
import { CLIENT, INTERNAL, KIND_NAMES, KIND_TAG, PRODUCER } from '../span/span-record';
import { givenOtelTime, toMs } from '../span/times';
import { readProperty, setProperty, type Tag, type TagMap, toTagMap, toText } from '../values/tags';
import type { Recorder } from './recorder';

/** Stock instrumentations, and most others, name their scope after their package. */
export function isInstrumentation(scope: InstrumentationScope | undefined): boolean {
  return scope?.name.includes('instrumentation') === true;
}

/** A span of both APIs that has no ids and records nothing. */
export function noSpan(): OtelSpan {
  return new ContextSpan(new SpanContext());
}

function deriveIds(parent: SpanContext | undefined): SpanContext {
  return parent?.isValid
    ? childContext(parent, false)
    : rootContext(Id.random(true), Id.random(false), parent);
}

function withTags(attributes: object | undefined, tags: Tag[]): TagMap {
  const all: TagMap = {};
  for (const key in attributes)
    if (Object.hasOwn(attributes, key)) setProperty(all, key, readProperty(attributes, key));
  for (const { key, value } of tags) setProperty(all, key, value);
  return all;
}

/** @internal Shows a new span to the sampler as OpenTracing's would look, and gives it its first attributes. */
export function sampleOtelSpan(
  recorder: Recorder,
  span: Span,
  parent: SpanContext | undefined,
  options: SpanOptions,
): string {
  const { attributes, links } = options;
  const { localTrace } = span.ids;
  const kind = span.recordedKind === INTERNAL ? undefined : KIND_NAMES[span.recordedKind];
  const hasLinks = links !== undefined && span.isWritable();
  if (hasLinks) span.addLinks(links);
  const tags: TagMap | undefined =
    kind === undefined || localTrace.isFinal()
      ? attributes
      : withTags(attributes, attributes?.[KIND_TAG] === undefined ? [{ key: KIND_TAG, value: kind }] : []);
  const debugId = recorder.consult(span, parent, tags);
  if (kind !== undefined) recorder.askSampler(span, 'tag', KIND_TAG, kind);

  // As on the SDK, the sampler's attributes come last, and win.
  const fromSampler = span.recordedTags;
  if (fromSampler.length > 0) span.tags = [];
  span.recordAttributes(fromSampler.length > 0 ? withTags(attributes, fromSampler) : attributes, true);
  if (links !== undefined && !hasLinks) span.addLinks(links);
  return debugId;
}

function begin(
  recorder: Recorder,
  span: Span,
  parent: SpanContext | undefined,
  options: SpanOptions,
  context: Context,
): void {
  span.startContext = context;
  const debugId = sampleOtelSpan(recorder, span, parent, options);
  span.startContext = undefined;
  recorder.begin(span, parent, debugId);
  recorder.usage?.countOtelSpan(span);
  if (recorder.mayAnnounce(span)) recorder.announce(span, context);
}

/**
 * An instrumentation starts its client span before it shows us the call's headers. If the application has
 * injected into them, that span is the parent. So the span waits until its ids are first needed, or the
 * running code has returned, and only then meets the sampler and the processors.
 */
function waitForHeaders(
  recorder: Recorder,
  span: Span,
  parent: SpanContext | undefined,
  options: SpanOptions,
  context: Context,
): void {
  if (recorder.waiting !== undefined) recorder.settle(recorder.waiting.span);
  span.spanStage = 'waiting';
  const resume = (injected: SpanContext | undefined): void => {
    if (injected !== undefined) span.ids = childContext(injected, false);
    const attributes = toTagMap(span.recordedTags) as SpanOptions['attributes'];
    span.tags = [];
    const parentContext = injected ? TraceContext.from(context).withSpan(new ContextSpan(injected)) : context;
    begin(recorder, span, injected ?? parent, { attributes }, parentContext);
  };
  recorder.waiting = { span, resume };
  void Promise.resolve().then((): void => recorder.settle(span));
  span.addLinks(options.links ?? []).recordAttributes(options.attributes, true);
}

/** @internal Starts a span for the OTel API. */
export function startOtelSpan(
  recorder: Recorder,
  scope: InstrumentationScope,
  name: string,
  options: SpanOptions,
  given: Context,
): OtelSpan {
  let context = TraceContext.from(given);
  if (context.isSuppressed) return noSpan();
  // The active span's baggage stays with its trace.
  if (options.root && context.span !== undefined) given = context = context.withStart(undefined, undefined);
  const kind = options.kind ?? INTERNAL;
  const active = context.span;
  // A span that the caller put into the context is an explicit parent, even for a request.
  const parent = findParent(undefined, active !== context.entered && isIncomingKind(kind), context, active);

  const start =
    options.startTime === undefined
      ? undefined
      : givenOtelTime(options.startTime, recentClock(performance.now()));
  const span = recorder.create(toText(name), deriveIds(parent), start && toMs(start));
  span.otelScope = scope;
  span.exactStart = start;
  span.setKind(kind);
  const { used } = injectedSpans;
  if (
    (kind === CLIENT || kind === PRODUCER) &&
    (used.opentracing || (used.opentelemetry && isInstrumentation(scope)))
  ) {
    waitForHeaders(recorder, span, parent, options, given);
  } else {
    begin(recorder, span, parent, options, given);
  }
  return span;
}
