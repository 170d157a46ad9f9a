import { performance } from 'node:perf_hooks';
import type {
  Context,
  HrTime,
  SpanContext as OtelSpanContext,
  SpanKind,
  SpanStatus,
  SpanStatusCode,
} from '@opentelemetry/api';
import * as opentracing from 'opentracing';
import { rememberContext, toOtelSpanContext } from '../context/otel-span-contexts';
import type { SpanReference } from '../context/references';
import type { SpanContext } from '../context/span-context';
import type { InstrumentationScope, Resource, TimedEvent } from '../otel-types';
import { type Clock, recentClock } from '../runtime/clock';
import type { SafeLogger } from '../runtime/logger';
import type { Occasion } from '../sampling/sampler';
import type { Process } from './process';
import type { Limiter } from '../limits/limits';
import { type Log, type Tag, toText } from '../values/tags';
import type { SpanLimits } from './attribute-rules';
import { isJaegerAlready, type JaegerView, toJaegerLogs, toJaegerView } from './jaeger-view';
import { holdsCallersObjects } from './otel-values';
import { OtelView } from './otel-view';
import { CONSUMER, type Dropped, INTERNAL, type ReadonlySpan, SERVER } from './span-record';

/** @internal All that a span knows of its tracer. */
export interface SpanHost {
  readonly tracer: opentracing.Tracer;
  readonly process: Process;
  readonly resource: Resource;
  readonly limiter: Limiter;
  readonly log: SafeLogger;
  /** Metrics read the tags of unsampled spans too. */
  readonly readsEverySpan: boolean;
  /** The limits of the OTel methods. */
  limitsOf(span: SpanData): SpanLimits;
  timeOn(clock: Clock, reading: number): number;
  askSampler(span: SpanData, occasion: Occasion, key?: string, value?: unknown): void;
  /** Answers whether the priority changed the trace. */
  applyPriority(span: SpanData, priority: unknown): boolean;
  setBaggage(span: SpanData, key: string, value: string): SpanContext;
  /** Ends the wait of a span whose parent was left open. */
  settle(span: SpanData, injected?: SpanContext): void;
  finish(span: SpanData, endMs: number | undefined): void;
}

/** @internal Where a span is on its way. It is `waiting` until its parent is known, and `announced` once processors know it. */
export type Stage = 'waiting' | 'started' | 'announced';

/** @internal What only a span that OTel code or a processor has read needs. */
export interface OtelSide {
  /** The span itself, by which a processor's copy of it is told apart. */
  readonly span: SpanData;
  view: OtelView | undefined;
  ids: OtelSpanContext | undefined;
  /** The flags that `ids` was last given. */
  shownFlags: number;
  parentIds: OtelSpanContext | undefined;
  resource: Resource | undefined;
  inProcessor: boolean;
  /** Old code keeps something of its own under one of OTel's names. */
  hasNotes: boolean;
}

const LIMIT_OF = { tags: 'maxTags', logs: 'maxLogs', references: 'maxReferences' } as const;

/** A span's data. The two APIs' methods are thin layers over it. */
export abstract class SpanData extends opentracing.Span implements ReadonlySpan {
  operationName: string;
  /** Epoch milliseconds, with a fraction. */
  startMs: number;
  /** Undefined until a span that someone will read has finished. */
  durationMs: number | undefined = undefined;
  /** @internal */ recorder: SpanHost;
  /** @internal */ ids: SpanContext;
  /** @internal */ spanClock: Clock | undefined = undefined;
  /** @internal */ exactStart: HrTime | undefined = undefined;
  /** @internal */ exactEnd: HrTime | undefined = undefined;
  // Made on first use, since most unsampled spans need none of them.
  private tagList: Tag[] | undefined = undefined;
  /** @internal */ logList: (Log | TimedEvent)[] | undefined = undefined;
  /** @internal */ referenceList: SpanReference[] | undefined;
  /** @internal */ recordedKind: SpanKind = INTERNAL;
  /** @internal */ recordedStatus: SpanStatus | undefined = undefined;
  /** @internal */ kindByTag: SpanKind | undefined = undefined;
  /** @internal */ statusByTag: SpanStatusCode | undefined = undefined;
  /** @internal */ otelScope: InstrumentationScope | undefined = undefined;
  /** @internal */ dropped: Dropped | undefined = undefined;
  /** @internal */ spanStage: Stage = 'started';
  /** @internal */ finished = false;
  /** @internal Set if the span's resource is not the tracer's. */
  process: Process | undefined = undefined;
  /** @internal The OTel context that it was started in, kept only while its parent or its sampling is open. */
  startContext: Context | undefined = undefined;
  /** @internal */ otelSide: OtelSide | undefined = undefined;
  /** @internal Null if the span has finished, and its own lists serve. */
  jaegerView: JaegerView | null | undefined = undefined;

  /** @internal */
  constructor(
    recorder: SpanHost,
    operationName: string,
    context: SpanContext,
    startMs: number,
    references: SpanReference[] | undefined,
  ) {
    super();
    this.recorder = recorder;
    this.operationName = operationName;
    this.ids = context;
    this.startMs = startMs;
    this.referenceList = references;
  }

  abstract readonly kind: SpanKind;

  get serviceName(): string {
    return (this.process ?? this.recorder.process).serviceName;
  }

  /**
   * In the order set, with the values as given. A key may repeat. Once the span has finished, they
   * include the tags that stand for what was set through OTel.
   */
  get tags(): Tag[] {
    return this.finishedView()?.tags ?? this.recordedTags;
  }
  set tags(tags: Tag[]) {
    const view = this.finishedView();
    if (view !== undefined) view.tags = tags;
    else this.rewrite((): unknown => (this.recordedTags = tags));
  }

  get logs(): Log[] {
    return this.finishedView()?.logs ?? toJaegerLogs(this);
  }
  set logs(logs: Log[]) {
    const view = this.finishedView();
    if (view !== undefined) view.logs = logs;
    else this.rewrite((): unknown => (this.recordedLogs = logs));
  }

  get references(): SpanReference[] {
    return this.finishedView()?.references ?? this.recordedReferences;
  }
  set references(references: SpanReference[]) {
    const view = this.finishedView();
    if (view !== undefined) view.references = references;
    else this.rewrite((): unknown => (this.recordedReferences = references));
  }

  /** @internal */
  get recordedTags(): Tag[] {
    return (this.tagList ??= []);
  }
  /** @internal */
  set recordedTags(tags: Tag[]) {
    this.tagList = tags;
  }

  /** @internal */
  get recordedLogs(): (Log | TimedEvent)[] {
    return (this.logList ??= []);
  }
  /** @internal */
  set recordedLogs(logs: (Log | TimedEvent)[]) {
    this.logList = logs;
  }

  /** @internal */
  get recordedReferences(): SpanReference[] {
    return (this.referenceList ??= []);
  }
  /** @internal */
  set recordedReferences(references: SpanReference[]) {
    this.referenceList = references;
  }

  /** @internal */
  get limiter(): Limiter {
    return this.recorder.limiter;
  }

  override context(): SpanContext {
    if (this.spanStage === 'waiting') this.recorder.settle(this);
    if (this.otelSide?.ids !== undefined) this.heedTraceFlags(this.otelSide);
    return this.ids;
  }

  spanContext(): OtelSpanContext {
    const ids = this.context();
    const side = this.getOtelSide();
    // Processors may still hold a span that has finished, so from then on this stays as it is.
    if (side.ids !== undefined && this.finished) return side.ids;
    // Old code changes ids, baggage and sampling after the start.
    const isCurrent =
      side.ids?.spanId === ids.span?.toPadded(16) && side.ids?.traceId === ids.trace?.toPadded(32);
    if (side.ids === undefined || (!isCurrent && ids.isValid)) side.ids = toOtelSpanContext(ids);
    else rememberContext(side.ids, ids);
    side.ids.traceFlags = side.shownFlags = Number(ids.isSampled());
    return side.ids;
  }

  /** @internal Whether tags and logs may still be wanted. */
  isWritable(): boolean {
    const { localTrace } = this.ids;
    return (
      localTrace.feedsProcessors() ||
      !localTrace.isFinal() ||
      this.spanStage !== 'started' ||
      this.recorder.readsEverySpan
    );
  }

  /** @internal */
  getClock(): Clock {
    return (this.spanClock ??= this.ids.localTrace.follow(recentClock(performance.now())));
  }

  /** @internal */
  currentTime(): number {
    return this.recorder.timeOn(this.getClock(), performance.now());
  }

  /** @internal */
  rename(name: string, occasion: 'rename' | 'route'): this {
    this.operationName = toText(name);
    this.recorder.askSampler(this, occasion);
    return this;
  }

  /** @internal */
  setKind(kind: SpanKind): void {
    this.recordedKind = kind;
    if ((kind === SERVER || kind === CONSUMER) && !this.finished && this.ids.isLocalRoot())
      this.ids.localTrace.root = 'request';
  }

  /** @internal Adds a tag without showing it to the sampler. */
  appendTag(key: string, value: unknown): void {
    if (this.finished) this.freezeView(true);
    if (this.hasRoom('tags', this.recordedTags.length)) this.recordedTags.push({ key, value });
  }

  /** @internal */
  addReference(reference: SpanReference): void {
    if (this.hasRoom('references', this.recordedReferences.length)) this.recordedReferences.push(reference);
  }

  /** @internal */
  removeTags(isRemoved: (tag: Tag) => boolean): void {
    this.rewrite(
      (): unknown => (this.recordedTags = this.recordedTags.filter((tag: Tag): boolean => !isRemoved(tag))),
    );
  }

  /** @internal Runs a change to the lists that is more than an addition. */
  rewrite(change: () => unknown): void {
    const view = this.otelSide?.view;
    if (view === undefined) change();
    else view.rewrite(change);
  }

  /** @internal */
  getOtelSide(): OtelSide {
    return (this.otelSide ??= {
      span: this,
      view: undefined,
      ids: undefined,
      shownFlags: 0,
      parentIds: undefined,
      resource: undefined,
      inProcessor: false,
      hasNotes: false,
    });
  }

  /** @internal */
  getView(): OtelView {
    const side = this.getOtelSide();
    return (side.view ??= new OtelView(side.span, this.limiter));
  }

  /**
   * @internal A batch processor exports later, and must see the span as it ended. Where nothing can change
   * unseen, the view is left until then, or until old code writes to the span: it costs less while young.
   */
  freezeView(isNeeded: boolean): void {
    const side = this.otelSide;
    if (this.spanStage !== 'announced' || side === undefined || side.inProcessor) return;
    if (isNeeded || side.view !== undefined || holdsCallersObjects(this)) this.getView().freeze();
  }

  /** @internal For an exporter behind a processor, which reads the span while later ones may still change it. */
  takeEditsSoFar(): void {
    if (this.otelSide?.inProcessor) this.otelSide.view?.writeBack();
  }

  /** @internal */
  countDropped(list: keyof Dropped): void {
    (this.dropped ??= { tags: 0, logs: 0, references: 0 })[list]++;
  }

  /** @internal */
  protected hasRoom(list: keyof Dropped, length: number): boolean {
    const { limiter } = this.recorder;
    if (length < (list === 'tags' ? limiter.limits.maxTags : limiter.limits[LIMIT_OF[list]])) return true;
    this.countDropped(list);
    limiter.countCut(LIMIT_OF[list]);
    return false;
  }

  /** @internal */
  protected reportBadInput(error: unknown): void {
    this.recorder.log.failure('Could not record on a span', error);
  }

  /** Processors drop a span by clearing its sampled flag. As on the SDK, that holds for it and its later children. */
  private heedTraceFlags(side: OtelSide): void {
    const { ids } = side;
    if (ids === undefined || ids.traceFlags === side.shownFlags) return;
    side.shownFlags = ids.traceFlags;
    this.ids = this.ids.withDecision((ids.traceFlags & 1) === 1);
    rememberContext(ids, this.ids);
  }

  private finishedView(): JaegerView | undefined {
    if (this.jaegerView !== undefined || !this.finished) return this.jaegerView ?? undefined;
    this.takeEditsSoFar();
    const view = isJaegerAlready(this) ? undefined : toJaegerView(this);
    if (!this.otelSide?.inProcessor) this.jaegerView = view ?? null;
    return view;
  }
}
