import type { Context } from '@opentelemetry/api';
import { findItem, normalizeKey } from '../baggage/baggage';
import type { BaggageDraft } from '../baggage/baggage-setter';
import { givenTime } from './clock';
import type { Limiter } from '../values/limits';
import { OtelSpanFace } from './span-face';
import type { Process } from '../tracer/process';
import type { SpanReference } from '../context/references';
import { ask, type Occasion } from '../sampling/sampler';
import type { SpanContext } from '../context/span-context';
import { type Log, readProperty, type Tag, type TagMap, toText } from '../values/tags';
import type { Tracer } from '../tracer/tracer';
import { isError } from '../values/value-printer';

export const SAMPLING_PRIORITY = 'sampling.priority';

/** How many of each were refused at a limit. */
export interface Dropped {
  tags: number;
  logs: number;
  references: number;
}

const LIMIT_OF = { tags: 'maxTags', logs: 'maxLogs', references: 'maxReferences' } as const;
const hasOwnProperty = Object.prototype.hasOwnProperty;

/** One object that is an OpenTracing span, an OTel span and what processors and reporters read. */
export class Span extends OtelSpanFace {
  operationName: string;
  /** Epoch milliseconds, with a fraction. */
  startMs: number;
  /** Undefined until a span that someone will read has finished. */
  durationMs: number | undefined = undefined;
  /** In the order set, with the values as given. A key may repeat. */
  tags: Tag[] = [];
  logs: Log[] = [];
  references: SpanReference[];
  /** @internal */ owner: Tracer;
  /** @internal */ ids: SpanContext;
  /** @internal */ finished = false;
  /** @internal */ dropped: Dropped | undefined = undefined;
  /** @internal */ baggageDraft: BaggageDraft | undefined = undefined;
  /** @internal Set on an OTel span whose resource is not the tracer's. */
  process: Process | undefined = undefined;
  /** @internal The context for the processors' `onStart`, until they have been given it. */
  parentContext: (() => Context) | undefined = undefined;
  private announced = false;

  constructor(
    tracer: Tracer,
    operationName: string,
    context: SpanContext,
    startMs: number,
    references: SpanReference[] = [],
  ) {
    super();
    this.owner = tracer;
    this.operationName = operationName;
    this.ids = context;
    this.startMs = startMs;
    this.references = references;
  }

  get serviceName(): string {
    return this.process?.serviceName ?? this.owner.serviceName;
  }

  /** @internal */
  get limiter(): Limiter {
    return this.owner.limiter;
  }

  override context(): SpanContext {
    // The caller may keep the context, so its baggage must not change any more.
    this.baggageDraft = undefined;
    return this.ids;
  }

  override tracer(): Tracer {
    return this.owner;
  }

  override setOperationName(name: string): this {
    this.operationName = toText(name);
    this.askSampler('rename');
    return this;
  }

  override setTag(key: string, value: unknown): this {
    if (key === SAMPLING_PRIORITY && !this.applyPriority(value)) return this;
    if (this.isWritable()) this.recordTag(toText(key), value);
    return this;
  }

  override addTags(given: object): this {
    const tags = given as TagMap;
    if (tags === undefined || tags === null) return this;
    try {
      // First, because it decides whether the others are kept.
      const priority = tags[SAMPLING_PRIORITY];
      if (priority !== undefined && this.applyPriority(priority)) this.appendTag(SAMPLING_PRIORITY, priority);
      if (!this.isWritable()) return this;
      // V8 turns for-in with this check into direct loads, and allocates no list of keys.
      for (const key in tags) {
        if (hasOwnProperty.call(tags, key) && key !== SAMPLING_PRIORITY)
          this.recordTag(key, readProperty(tags, key));
      }
    } catch (error) {
      this.reportBadInput(error);
    }
    return this;
  }

  override log(fields: object, timestamp?: number): this {
    if (!this.isWritable() || !this.hasRoom('logs', this.logs.length)) return this;
    const log: Log = { timestamp: givenTime(timestamp) ?? this.owner.timeIn(this.ids.state), fields: [] };
    try {
      if (typeof fields === 'string') fields = { event: fields };
      else if (isError(fields)) fields = { event: 'error', 'error.object': fields };
      for (const key in fields) {
        if (hasOwnProperty.call(fields, key) && this.hasRoom('tags', log.fields.length)) {
          log.fields.push({ key, value: readProperty(fields, key) });
        }
      }
    } catch (error) {
      this.reportBadInput(error);
    }
    this.logs.push(log);
    return this;
  }

  override logEvent(event: string, payload?: unknown): void {
    this.log({ event, payload });
  }

  override setBaggageItem(key: string, value: string): this {
    try {
      this.ids = this.owner.baggageSetter.setBaggage(this, normalizeKey(toText(key)), toText(value));
    } catch (error) {
      this.reportBadInput(error);
    }
    return this;
  }

  override getBaggageItem(key: string): string | undefined {
    return findItem(this.ids.items, toText(key));
  }

  override finish(finishTime?: number): void {
    const { owner } = this;
    if (this.durationMs !== undefined) {
      const where = `operation=${this.operationName},context=${this.ids}`;
      return owner.log.failure('You can only call finish() on a span once', where);
    }
    const { state } = this.ids;
    if (!state.final) this.askSampler('finish');
    // Nobody reads an unsampled span, so it does not even read the clock.
    if (state.feedsProcessors() || this.announced || owner.rpcMetrics !== undefined) {
      this.durationMs = Math.max(0, (givenTime(finishTime) ?? owner.timeIn(state)) - this.startMs);
      this.deliver(this.durationMs);
    }
    this.finished = true;
  }

  /** @internal Whether tags and logs may still be wanted. */
  isWritable(): boolean {
    const { state } = this.ids;
    return !state.final || state.feedsProcessors() || this.owner.rpcMetrics !== undefined;
  }

  /** @internal Gives the processors their `onStart`, once the trace is sampled. */
  announce(): void {
    if (this.parentContext === undefined || !this.ids.state.feedsProcessors()) return;
    const parentContext = this.parentContext();
    this.parentContext = undefined;
    this.announced = true;
    this.owner.pipeline.onStart(this, parentContext);
  }

  /** @internal Adds a tag without showing it to the sampler. */
  appendTag(key: string, value: unknown): void {
    if (this.hasRoom('tags', this.tags.length)) this.tags.push({ key, value });
  }

  /** @internal */
  addReference(reference: SpanReference): void {
    if (this.hasRoom('references', this.references.length)) this.references.push(reference);
  }

  /** @internal Does nothing once the trace is decided. `value` is the tag's, or the start tags. */
  askSampler(occasion: Occasion, key: string = '', value?: unknown): void {
    const { state } = this.ids;
    if (state.final) return;
    try {
      const decision = ask(this.owner.sampler, occasion, this, key, value);
      if (decision === undefined) return;
      if (!decision.retryable) state.final = true;
      if (!decision.sample) return;
      state.setSampled(true);
      const { tags } = decision;
      for (const name in tags) if (hasOwnProperty.call(tags, name)) this.appendTag(name, tags[name]);
    } catch (error) {
      this.owner.log.failure('The sampler failed', error);
    }
  }

  /** @internal */
  reportBadInput(error: unknown): void {
    this.owner.log.failure('Could not record on a span', error);
  }

  private recordTag(key: string, value: unknown): void {
    this.appendTag(key, value);
    if (!this.ids.state.final) this.askSampler('tag', key, value);
  }

  private deliver(durationMs: number): void {
    const { pipeline } = this.owner;
    this.announce();
    if (this.announced) {
      pipeline.onEnding(this);
      this.freezeView();
    }
    this.finished = true;
    this.owner.recordRpc(this.operationName, this.tags, durationMs);
    if (this.ids.isSampled()) pipeline.report(this);
    if (this.announced) pipeline.onEnd(this);
  }

  private hasRoom(list: keyof Dropped, length: number): boolean {
    const { limits } = this.limiter;
    if (length < (list === 'tags' ? limits.maxTags : limits[LIMIT_OF[list]])) return true;
    (this.dropped ??= { tags: 0, logs: 0, references: 0 })[list]++;
    this.limiter.countCut(LIMIT_OF[list]);
    return false;
  }

  /** Answers whether the priority changed the trace, and so is worth a tag. */
  private applyPriority(priority: unknown): boolean {
    if (priority === undefined || priority === null) return false;
    const { state } = this.ids;
    const debug = priority === true || Number(toText(priority)) > 0;
    state.final = true;
    if (debug && (state.isDebug() || !this.owner.isDebugAllowed(this.operationName))) return false;
    state.override(debug);
    return true;
  }
}
