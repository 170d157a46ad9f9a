import { performance } from 'node:perf_hooks';
import type { Context } from '@opentelemetry/api';
import type * as opentracing from 'opentracing';
import { BaggageSetter } from '../span/baggage-setter';
import { DefaultBaggageRestrictionManager } from '../baggage/restrictions';
import {
  DEBUG_MASK,
  JAEGER_DEBUG_HEADER,
  SAMPLED_MASK,
  SAMPLER_PARAM_TAG_KEY,
  SAMPLER_TYPE_TAG_KEY,
} from '../constants';
import { OpenSpan } from '../context/open-span';
import { SpanContext } from '../context/span-context';
import { count, type Metrics, toMetrics } from '../metrics/metrics';
import { DEFAULT_MAX_ENDPOINTS, RpcMetrics } from '../metrics/rpc-metrics';
import type { Resource } from '../otel-types';
import { contextOfParent } from '../parents/parents';
import { type Clock, recentClock } from '../runtime/clock';
import { SafeLogger } from '../runtime/logger';
import { adaptSamplerOrThrow, type AnySampler } from '../sampling/adapt-sampler';
import { ask, type Occasion, type Sampler } from '../sampling/sampler';
import { DefaultThrottler, type Throttler } from '../sampling/throttlers';
import { DEFAULT_SPAN_LIMITS, type SpanLimits } from '../span/attribute-rules';
import { makeCopyable, withoutNotes } from '../span/own-properties';
import { onlyExports, PlainSpan } from '../span/plain-span';
import { Span, type SpanOwner } from '../span/span';
import type { SpanHost } from '../span/span-data';
import { SERVER } from '../span/span-record';
import { givenTime } from '../span/times';
import { Limiter } from '../limits/limits';
import { COUNT, readSetting } from '../values/setting-values';
import { type Tag, type TagMap, toText } from '../values/tags';
import type { UsageRecorder } from './migration-report';
import { Pipeline } from './pipeline';
import { describeProcess, type Process } from '../span/process';
import type { Reporter } from './reporter';
import { ResourceProcesses, toResource } from '../span/resource';
import type { TracerOptions } from './tracer-options';

type Owner = SpanOwner & opentracing.Tracer & { now(): number };

const hasOwnProperty = Object.prototype.hasOwnProperty;

function isSamplerTag({ key }: Tag): boolean {
  return key === SAMPLER_TYPE_TAG_KEY || key === SAMPLER_PARAM_TAG_KEY;
}

function replacedTime(tracer: Owner): number {
  return givenTime(tracer.now()) ?? Date.now();
}

/** @internal What the tracers of both APIs share: it takes a span from its start, past the sampler, into the pipeline. */
export class Recorder implements SpanHost {
  sampler: Sampler;
  throttler: Throttler;
  readonly process: Process;
  readonly pipeline: Pipeline;
  readonly log: SafeLogger;
  readonly metrics: Metrics;
  readonly limiter: Limiter;
  readonly baggageSetter: BaggageSetter;
  readonly readsEverySpan: boolean;
  usage: UsageRecorder | undefined = undefined;
  /** For the spans that OTel code starts. */
  spanLimits: SpanLimits = DEFAULT_SPAN_LIMITS;
  activatesSpans = false;
  /** The one span whose parent is still open, and how it goes on. */
  waiting: { span: Span; resume(injected?: SpanContext): void } | undefined = undefined;
  private readonly processorsOnlyExport: boolean;
  private readonly openTracingLimits: SpanLimits;
  private readonly rpcMetrics: RpcMetrics | undefined;
  private readonly processes: ResourceProcesses;
  private otelResource: Resource | undefined = undefined;

  constructor(
    readonly tracer: Owner,
    /** The tracer's `now`, as long as old code has not replaced it. */
    private readonly builtInNow: () => number,
    serviceName: string,
    reporter: Reporter,
    sampler: AnySampler,
    options: TracerOptions,
  ) {
    this.log = new SafeLogger(options.logger);
    this.metrics = toMetrics(options.metrics);
    this.limiter = new Limiter(options.limits, this.metrics);
    this.sampler = adaptSamplerOrThrow(sampler);
    this.throttler = options.debugThrottler || new DefaultThrottler();
    this.pipeline = new Pipeline(reporter, options.spanProcessors ?? [], this.log, this.metrics);
    this.processorsOnlyExport = this.pipeline.processors.every(onlyExports);
    const restrictions = options.baggageRestrictionManager || new DefaultBaggageRestrictionManager();
    this.baggageSetter = new BaggageSetter(restrictions, this.metrics);
    const maxEndpoints =
      readSetting('maxRpcEndpoints', options.maxRpcEndpoints, COUNT) ?? DEFAULT_MAX_ENDPOINTS;
    this.rpcMetrics = options.rpcMetrics ? new RpcMetrics(this.metrics.factory, maxEndpoints) : undefined;
    this.readsEverySpan = this.rpcMetrics !== undefined;
    const { maxTags, maxLogs, maxReferences } = this.limiter.limits;
    this.openTracingLimits = {
      attributeCountLimit: maxTags,
      attributeValueLengthLimit: Infinity,
      eventCountLimit: maxLogs,
      linkCountLimit: maxReferences,
      attributePerEventCountLimit: maxTags,
      attributePerLinkCountLimit: maxTags,
    };
    this.process = describeProcess(serviceName, options.tags);
    this.processes = new ResourceProcesses(serviceName);
  }

  get resource(): Resource {
    return (this.otelResource ??= toResource(this.process));
  }

  /** Undefined for the tracer's own resource. */
  processOf(resource: Resource): Process | undefined {
    return resource === this.otelResource ? undefined : this.processes.of(resource);
  }

  limitsOf(span: Span): SpanLimits {
    return span.otelScope === undefined ? this.openTracingLimits : this.spanLimits;
  }

  timeOn(clock: Clock, reading: number): number {
    return this.tracer.now === this.builtInNow ? clock.at(reading) : replacedTime(this.tracer);
  }

  /** The first step of a start. Then come `consult`, the span's first tags, and `begin`. */
  create(name: string, ids: SpanContext, startMs: number | undefined): Span {
    const reading = performance.now();
    const clock = ids.localTrace.follow(recentClock(reading));
    const span = new Span(this.tracer, name, ids, startMs ?? this.timeOn(clock, reading));
    span.spanClock = clock;
    return span;
  }

  /** Lets a debug id and the sampler decide. Answers with the debug id, if it has made the trace a debug trace. */
  consult(span: Span, parent: SpanContext | undefined, tags: TagMap | undefined): string {
    const debugId = parent?.debugId ? this.applyDebugId(span, parent.debugId) : '';
    if (!span.ids.localTrace.isFinal()) this.askSampler(span, 'create', '', tags);
    return debugId;
  }

  /** The last step of a start, before the processors hear of it. */
  begin(span: Span, parent: SpanContext | undefined, debugId: string): void {
    if (debugId !== '') span.appendTag(JAEGER_DEBUG_HEADER, debugId);
    const { localTrace } = span.ids;
    if (this.activatesSpans) span.ids.open = new OpenSpan(span, parent?.open);
    const { metrics } = this;
    const sampled = localTrace.isSampled();
    count(sampled ? metrics.spansStartedSampled : metrics.spansStartedNotSampled);
    if (!parent?.isValid) count(sampled ? metrics.tracesStartedSampled : metrics.tracesStartedNotSampled);
    else if (span.recordedKind === SERVER)
      count(sampled ? metrics.tracesJoinedSampled : metrics.tracesJoinedNotSampled);
  }

  /** Whether there are processors that will, or still may, get this span. */
  mayAnnounce({ ids: { localTrace } }: Span): boolean {
    return this.pipeline.processors.length > 0 && (localTrace.feedsProcessors() || !localTrace.isFinal());
  }

  /** Gives the processors their `onStart` if the trace is sampled. Otherwise the context is kept for when it is. */
  announce(span: Span, parentContext: Context): void {
    span.startContext = span.ids.localTrace.feedsProcessors() ? undefined : parentContext;
    if (span.startContext !== undefined) return;
    span.spanStage = 'announced';
    if (!this.processorsOnlyExport) makeCopyable(span);
    const side = span.getOtelSide();
    side.inProcessor = true;
    this.pipeline.onStart(withoutNotes(span), parentContext);
    side.inProcessor = false;
    span.context();
  }

  settle(span: Span, injected?: SpanContext): void {
    const { waiting } = this;
    if (waiting?.span !== span) return;
    this.waiting = undefined;
    span.spanStage = 'started';
    waiting.resume(injected);
  }

  /** Does nothing once the trace is decided. `value` is the tag's, or the start tags. */
  askSampler(span: Span, occasion: Occasion, key: string = '', value?: unknown): void {
    const { localTrace } = span.ids;
    if (localTrace.isFinal() || span.spanStage === 'waiting') return;
    try {
      const decision = ask(this.sampler, occasion, span, key, value);
      if (decision === undefined) return;
      if (!decision.retryable) localTrace.settle();
      // The first answer was about a name that the span no longer has.
      if (occasion === 'route' && !decision.retryable && localTrace.revoke()) span.removeTags(isSamplerTag);
      if (decision.sample) localTrace.setSampled(true);
      else if (localTrace.isSampled() || !localTrace.feedsProcessors()) return;
      const { tags } = decision;
      for (const name in tags) if (hasOwnProperty.call(tags, name)) span.appendTag(name, tags[name]);
    } catch (error) {
      this.log.failure('The sampler failed', error);
    }
  }

  applyPriority(span: Span, priority: unknown): boolean {
    if (priority === undefined || priority === null) return false;
    const localTrace = span.context().localTrace.settle();
    const debug = priority === true || Number(toText(priority)) > 0;
    if (debug && (localTrace.isDebug() || !this.isDebugAllowed(span.operationName))) return false;
    localTrace.force(debug);
    return true;
  }

  isDebugAllowed(operation: string): boolean {
    try {
      return this.throttler.isAllowed(operation);
    } catch (error) {
      this.log.failure('The throttler failed', error);
      return false;
    }
  }

  setBaggage(span: Span, key: string, value: string): SpanContext {
    return this.baggageSetter.setBaggage(span, key, value);
  }

  finish(span: Span, endMs: number | undefined): void {
    const { localTrace, open } = span.context();
    if (!localTrace.isFinal()) this.askSampler(span, 'finish');
    // Nobody reads an unsampled span, so it does not even read the clock.
    if (localTrace.feedsProcessors() || span.spanStage === 'announced' || this.readsEverySpan) {
      span.durationMs = Math.max(0, (endMs ?? span.currentTime()) - span.startMs);
      if (this.pipeline.processors.length > 0) this.endInProcessors(span);
      span.finished = true;
      this.deliver(span);
    }
    span.finished = true;
    span.startContext = undefined;
    open?.close();
    if (span.ids.isLocalRoot()) localTrace.root = 'finished';
  }

  /** Takes a finished span, which the processors are done with. */
  deliver(span: Span): void {
    try {
      if (span.recordedKind === SERVER)
        this.rpcMetrics?.record(span.operationName, span.tags, span.durationMs ?? 0);
    } catch (error) {
      this.log.failure('Could not record RPC metrics', error);
    }
    const { localTrace } = span.ids;
    if (!localTrace.isSampled()) return;
    localTrace.markShown();
    this.pipeline.report(span);
  }

  private applyDebugId({ ids: { localTrace }, operationName }: Span, debugId: string): string {
    if (debugId === localTrace.debugId) return '';
    localTrace.debugId = debugId;
    if (!this.isDebugAllowed(operationName)) return '';
    localTrace.addFlags(SAMPLED_MASK | DEBUG_MASK);
    return debugId;
  }

  private exportPlain(span: Span): void {
    try {
      this.pipeline.onEnd(new PlainSpan(span));
    } catch (error) {
      this.log.failure('Could not read a span for its exporter', error);
    }
  }

  private endInProcessors(span: Span): void {
    if (span.spanStage !== 'announced' && span.ids.localTrace.feedsProcessors()) {
      const { trace, parent, localTrace } = span.ids;
      const parentIds = SpanContext.of(trace, parent, undefined, localTrace).withBaggage(
        span.ids.currentBaggage(),
      );
      this.announce(span, span.startContext ?? contextOfParent(parentIds));
    }
    if (span.spanStage !== 'announced') return;
    const side = span.getOtelSide();
    const shown = withoutNotes(span);
    if (this.processorsOnlyExport && side.view === undefined && side.resource === undefined)
      return this.exportPlain(shown);
    side.inProcessor = true;
    this.pipeline.onEnding(shown);
    span.spanContext();
    span.finished = true;
    this.pipeline.onEnd(shown);
    side.inProcessor = false;
    span.context();
    try {
      side.view?.writeBack();
      if (side.resource !== undefined) span.process = this.processOf(side.resource);
      span.freezeView(false);
    } catch (error) {
      // A span that may still hold what a processor meant to remove goes nowhere.
      span.ids = span.ids.withDecision(false);
      this.log.failure('Dropped a span that a processor left unreadable', error);
    }
  }
}
