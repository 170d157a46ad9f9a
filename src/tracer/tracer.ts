import { performance } from 'node:perf_hooks';
import { ROOT_CONTEXT, type Span as OtelSpan, trace } from '@opentelemetry/api';
import type { Resource } from '@opentelemetry/resources';
import type { SpanProcessor } from '@opentelemetry/sdk-trace';
import * as opentracing from 'opentracing';
import { BaggageSetter } from '../baggage/baggage-setter';
import { DefaultBaggageRestrictionManager } from '../baggage/restrictions';
import { anchoredClock, givenTime, recentClock } from '../span/clock';
import { DEBUG_MASK, JAEGER_DEBUG_HEADER, SAMPLED_MASK } from '../constants';
import { childContext, continuedContext, rootContext } from '../context/derive-context';
import { type SpanLike, toSpanContext } from '../context/foreign-contexts';
import { Id } from '../context/id';
import { Limiter } from '../values/limits';
import { SafeLogger } from '../runtime/logger';
import { count, type Metrics, toMetrics } from '../metrics/metrics';
import { DEFAULT_MAX_ENDPOINTS, RpcMetrics } from '../metrics/rpc-metrics';
import { type MigrationReport, UsageRecorder } from './migration-report';
import { activeContext, runInContext } from '../parents/active-context';
import { contextWithSpan, joinActiveContext, parentContextOf } from '../parents/parents';
import { toAttributes } from '../span/span-view';
import { Pipeline } from './pipeline';
import { describeProcess, type Process } from './process';
import { Codecs, type Extractor, type Injector } from '../propagation/codecs';
import { readReferences } from '../context/references';
import type { Reporter } from './reporter';
import {
  closeTask,
  DEFAULT_FLUSH_TIMEOUT_MS,
  type Done,
  runAllWithin,
  type Task,
} from '../runtime/callbacks';
import { adaptSamplerOrThrow, type AnySampler } from '../sampling/adapt-sampler';
import type { Sampler } from '../sampling/sampler';
import type { SamplingState } from '../context/local-trace';
import { DefaultThrottler, type Throttler } from '../sampling/throttlers';
import { COUNT, DURATION, readSetting, settingError } from '../values/setting-values';
import { Span } from '../span/span';
import type { SpanContext } from '../context/span-context';
import { type Tag, type TagMap, toText } from '../values/tags';
import type { StartSpanOptions, TracerOptions } from './tracer-options';

const NO_OPTIONS: StartSpanOptions = {};
// The reporter has the same deadline, and must get to count its losses first.
const DEADLINE_SLACK_MS = 100;

function checkProcessors(processors: unknown): SpanProcessor[] {
  if (Array.isArray(processors) && processors.every((item): boolean => typeof item?.onEnd === 'function')) {
    return [...processors];
  }
  throw settingError(
    'options.spanProcessors',
    processors,
    'a list of span processors (wrap an exporter in one)',
  );
}

function isServerKind(tags: TagMap | undefined): boolean {
  try {
    return tags?.['span.kind'] === 'server';
  } catch {
    return false;
  }
}

/** An OpenTracing tracer that feeds a reporter and OTel span processors. */
export class Tracer extends opentracing.Tracer {
  /** @internal */ sampler: Sampler;
  /** @internal */ throttler: Throttler;
  /** @internal */ readonly process: Process;
  /** @internal */ readonly pipeline: Pipeline;
  /** @internal */ readonly codecs: Codecs;
  /** @internal */ readonly log: SafeLogger;
  /** @internal */ readonly metrics: Metrics;
  /** @internal */ readonly limiter: Limiter;
  /** @internal */ readonly baggageSetter: BaggageSetter;
  /** @internal */ readonly rpcMetrics: RpcMetrics | undefined;
  /** @internal */ usage: UsageRecorder | undefined = undefined;
  /** @internal Set by `register` and `toOpenTelemetry`. */
  joinsActiveContext = false;
  /** @internal */ closing: Promise<void> | undefined = undefined;
  private readonly traceId128bit: boolean;
  private readonly shareRpcSpan: boolean;
  private readonly flushTimeoutMs: number;
  private otelResource: Resource | undefined = undefined;

  constructor(
    readonly serviceName: string,
    reporter: Reporter,
    sampler: AnySampler,
    options: TracerOptions,
  ) {
    super();
    this.log = new SafeLogger(options.logger);
    this.metrics = toMetrics(options.metrics);
    this.limiter = new Limiter(options.limits, this.metrics);
    this.sampler = adaptSamplerOrThrow(sampler);
    this.throttler = options.debugThrottler || new DefaultThrottler();
    this.codecs = new Codecs(options, this.limiter, this.log);
    this.pipeline = new Pipeline(
      reporter,
      checkProcessors(options.spanProcessors ?? []),
      this.log,
      this.metrics,
    );
    const restrictions = options.baggageRestrictionManager || new DefaultBaggageRestrictionManager();
    this.baggageSetter = new BaggageSetter(restrictions, this.metrics);
    this.traceId128bit = Boolean(options.traceId128bit);
    this.shareRpcSpan = Boolean(options.shareRpcSpan);
    this.flushTimeoutMs =
      readSetting('flushTimeoutMs', options.flushTimeoutMs, DURATION) ?? DEFAULT_FLUSH_TIMEOUT_MS;
    const maxEndpoints =
      readSetting('maxRpcEndpoints', options.maxRpcEndpoints, COUNT) ?? DEFAULT_MAX_ENDPOINTS;
    this.rpcMetrics = options.rpcMetrics ? new RpcMetrics(this.metrics.factory, maxEndpoints) : undefined;
    if (options.migrationReport) this.recordUsage(options.migrationReport === 'print');

    this.process = describeProcess(serviceName, options.tags);
    this.throttler.setProcess?.(this.process);
    reporter.setProcess?.(serviceName, this.process.tags);
  }

  /** The service name and process tags, as OTel sees them. */
  get resource(): Resource {
    if (this.otelResource === undefined) {
      const resources: typeof import('@opentelemetry/resources') = require('@opentelemetry/resources');
      const attributes = {
        ...toAttributes(this.process.tags, this.limiter),
        'service.name': toText(this.serviceName),
      };
      this.otelResource = resources.resourceFromAttributes(attributes);
    }
    return this.otelResource;
  }

  /** @internal */
  get disabled(): boolean {
    return false;
  }

  override startSpan(name: string, options?: StartSpanOptions): Span {
    try {
      return this.createSpan(toText(name), options ?? NO_OPTIONS);
    } catch (error) {
      this.log.failure('Could not read the options of a span', error);
      return this.createSpan(toText(name), NO_OPTIONS);
    }
  }

  override inject(context: SpanLike, format: string, carrier: unknown): void {
    if (context) this.codecs.inject(context, format, carrier);
  }

  /** The text formats never answer null: where nothing is found, the context has no ids. */
  override extract(format: string, carrier: unknown): SpanContext | null {
    this.usage?.countHeaders(format, carrier);
    return this.codecs.extract(format, carrier);
  }

  registerInjector(format: string, injector: Injector): void {
    this.codecs.injectors[format] = injector;
  }

  registerExtractor(format: string, extractor: Extractor): void {
    this.codecs.extractors[format] = extractor;
  }

  /** Runs `work` with a span of either API active, across everything that it awaits. */
  withSpan<T>(span: SpanLike | null | undefined, work: () => T): T {
    return runInContext(contextWithSpan(activeContext(), span), work);
  }

  /** The active span, of whichever API made it. Ours have the methods of both. */
  activeSpan(): Span | OtelSpan | undefined {
    return trace.getSpan(activeContext());
  }

  /** Sends the finished spans of both APIs, through the reporter and every processor. Never rejects. */
  flush(): Promise<void> {
    return this.closing ?? this.waitFor(this.pipeline.flushTasks());
  }

  /** Flushes, then shuts every part down. It may be called twice, and never rejects. */
  close(callback?: Done): Promise<void> {
    if (this.closing !== undefined) return this.closing.then((): void => this.callBack(callback));
    const parts = [this.sampler, this.throttler, this.baggageSetter.restrictions];
    return (this.closing = this.waitFor([...this.pipeline.closeTasks(), ...parts.map(closeTask)], callback));
  }

  /** What is left to migrate. Undefined unless the `migrationReport` option is on. */
  migrationReport(): MigrationReport | undefined {
    return this.usage?.report();
  }

  /** Epoch milliseconds, with a fraction. */
  now(): number {
    const reading = performance.now();
    return anchoredClock(reading).at(reading);
  }

  /** @internal The time on a trace's own clock, unless old code has replaced `now`. */
  timeIn(state: SamplingState, findClock: typeof anchoredClock = anchoredClock): number {
    if (this.now !== Tracer.prototype.now) return givenTime(this.now()) ?? Date.now();
    const reading = performance.now();
    return (state.clock ??= findClock(reading)).at(reading);
  }

  /** @internal Settles what can be settled about a new span of either API, and counts it. */
  beginSpan(span: Span, parent: SpanContext | undefined, tags: TagMap | undefined, isServer: boolean): void {
    const { state } = span.ids;
    const debugId = parent?.debugId && parent.debugId !== state.debugId ? parent.debugId : '';
    const debug = debugId !== '' && this.isDebugAllowed(span.operationName);
    if (debugId !== '') state.debugId = debugId;
    if (debug) state.bits |= SAMPLED_MASK | DEBUG_MASK;
    if (!state.final) span.askSampler('create', '', tags);
    if (tags !== undefined) span.addTags(tags);
    if (debug) span.appendTag(JAEGER_DEBUG_HEADER, debugId);

    const { metrics } = this;
    const sampled = state.isSampled();
    count(sampled ? metrics.spansStartedSampled : metrics.spansStartedNotSampled);
    if (!parent?.isValid) count(sampled ? metrics.tracesStartedSampled : metrics.tracesStartedNotSampled);
    else if (isServer) count(sampled ? metrics.tracesJoinedSampled : metrics.tracesJoinedNotSampled);
  }

  /** @internal */
  isDebugAllowed(operation: string): boolean {
    try {
      return this.throttler.isAllowed(operation);
    } catch (error) {
      this.log.failure('The throttler failed', error);
      return false;
    }
  }

  /** @internal */
  recordRpc(operation: string, tags: readonly Tag[], durationMs: number): void {
    try {
      this.rpcMetrics?.record(operation, tags, durationMs);
    } catch (error) {
      this.log.failure('Could not record RPC metrics', error);
    }
  }

  /** @internal */
  recordUsage(printAtExit: boolean): void {
    this.usage ??= new UsageRecorder(this.serviceName, this.codecs.traceHeader);
    if (printAtExit) this.usage.printAtExit();
  }

  private createSpan(name: string, options: StartSpanOptions): Span {
    const { references } = options;
    const tags = options.tags as TagMap | undefined;
    let parent = toSpanContext(options.childOf);
    const lineage = references ? readReferences(parent, references) : undefined;
    if (lineage !== undefined) parent = lineage.parent;
    const named = parent;
    const joins = this.joinsActiveContext && !options.ignoreActiveSpan;
    if (joins) parent = joinActiveContext(named);

    const isServer = isServerKind(tags);
    let context: SpanContext;
    if (lineage?.self !== undefined) context = continuedContext((parent = lineage.self));
    else if (!parent?.isValid) context = rootContext(Id.random(this.traceId128bit), parent);
    else context = childContext(parent, this.shareRpcSpan && isServer && parent.span === named?.span);

    const { state } = context;
    const startsClock = state.clock === undefined;
    const startTime = givenTime(options.startTime);
    const span = new Span(this, name, context, startTime ?? this.timeIn(state, recentClock));
    if (lineage !== undefined) for (const reference of lineage.references) span.addReference(reference);
    this.beginSpan(span, parent, tags, isServer);
    // Only a trace that may be reported is worth a fresh look at the wall clock.
    if (startsClock && span.isWritable()) {
      state.clock = undefined;
      span.startMs = startTime ?? this.timeIn(state);
    }
    this.usage?.countSpan('opentracing', name);
    if (this.pipeline.processors.length > 0) {
      span.parentContext = parentContextOf(joins ? activeContext() : ROOT_CONTEXT, parent, options.childOf);
      span.announce();
    }
    return span;
  }

  private waitFor(tasks: Task[], callback?: Done): Promise<void> {
    const onError = (error: unknown): void => this.log.failure('Could not flush or close', error);
    return new Promise((resolve: Done): void => {
      runAllWithin(this.flushTimeoutMs + DEADLINE_SLACK_MS, tasks, onError, (): void => {
        resolve();
        this.callBack(callback);
      });
    });
  }

  // The caller's own exception must surface as uncaught, not be taken for a failure of a part.
  private callBack(callback: Done | undefined): void {
    try {
      if (typeof callback === 'function') callback();
    } catch (error) {
      process.nextTick((): never => {
        throw error;
      });
    }
  }
}
