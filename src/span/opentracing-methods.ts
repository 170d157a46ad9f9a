import type * as opentracing from 'opentracing';
import { normalizeKey } from '../baggage/baggage';
import type { SpanReference } from '../context/references';
import type { SpanContext } from '../context/span-context';
import { type Log, readProperty, type TagMap, toText } from '../values/tags';
import { isError } from '../values/value-printer';
import { SpanData, type SpanHost } from './span-data';
import { ERROR, ERROR_TAG, KIND_TAG, kindOfTag, SAMPLING_PRIORITY, statusOfTag } from './span-record';
import { givenTime } from './times';

const hasOwnProperty = Object.prototype.hasOwnProperty;

/** jaeger-client's span methods. They keep each tag as it was given, and read the kind and the status from two. */
export abstract class OpenTracingMethods extends SpanData {
  /** @internal Spelled out, since the implicit constructor spreads `arguments` for every span. */
  constructor(
    recorder: SpanHost,
    name: string,
    ids: SpanContext,
    startMs: number,
    references: SpanReference[] | undefined,
  ) {
    super(recorder, name, ids, startMs, references);
  }

  override tracer(): opentracing.Tracer {
    return this.recorder.tracer;
  }

  override setOperationName(name: string): this {
    return this.rename(name, 'rename');
  }

  override setTag(key: string, value: unknown): this {
    if (key === SAMPLING_PRIORITY && !this.recorder.applyPriority(this, value)) return this;
    if (this.isWritable()) this.recordTag(toText(key), value);
    else if (key === KIND_TAG) this.readKind(value);
    return this;
  }

  override addTags(given: object): this {
    const tags = given as TagMap;
    if (tags === undefined || tags === null) return this;
    try {
      // First, because it decides whether the others are kept.
      const priority = tags['sampling.priority'];
      if (priority !== undefined && this.recorder.applyPriority(this, priority))
        this.appendTag(SAMPLING_PRIORITY, priority);
      if (!this.isWritable()) return this.readKind(tags['span.kind']);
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
    if (!this.isWritable() || !this.hasRoom('logs', this.recordedLogs.length)) return this;
    if (this.finished) this.freezeView(true);
    const log: Log = { timestamp: givenTime(timestamp) ?? this.currentTime(), fields: [] };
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
    this.recordedLogs.push(log);
    return this;
  }

  override logEvent(event: string, payload?: unknown): void {
    this.log({ event, payload });
  }

  override setBaggageItem(key: string, value: string): this {
    try {
      this.ids = this.recorder.setBaggage(this, normalizeKey(toText(key)), toText(value));
      if (this.otelSide?.ids !== undefined) this.spanContext();
    } catch (error) {
      this.reportBadInput(error);
    }
    return this;
  }

  override getBaggageItem(key: string): string | undefined {
    return this.ids.currentBaggage()?.find(normalizeKey(toText(key)), true)?.value;
  }

  override finish(finishTime?: number): void {
    if (this.durationMs === undefined) return this.recorder.finish(this, givenTime(finishTime));
    const message = 'You can only call finish() on a span once.';
    this.recorder.log.error(message, `operation=${this.operationName},context=${this.ids}#${message}`);
  }

  /** @internal The kind matters on an unsampled span too: it tells a request from other work. */
  readKind(value: unknown): this {
    const kind = value === undefined ? undefined : kindOfTag(value);
    if (kind !== undefined) this.setKind((this.kindByTag = kind));
    return this;
  }

  private recordTag(key: string, value: unknown): void {
    // What a waiting span has gathered is replayed as attributes, which a tag is not.
    if (this.spanStage === 'waiting') this.recorder.settle(this);
    if (key === KIND_TAG) this.readKind(value);
    else if (key === ERROR_TAG) this.readStatus(value);
    this.appendTag(key, value);
    if (!this.ids.localTrace.isFinal()) this.recorder.askSampler(this, 'tag', key, value);
  }

  private readStatus(value: unknown): void {
    const code = isError(value) ? ERROR : statusOfTag(value);
    // A batch processor may still hold a span that has finished.
    if (code === undefined || (this.finished && !this.otelSide?.inProcessor)) return;
    const message = isError(value) ? toText(readProperty(value, 'message')) : this.recordedStatus?.message;
    this.statusByTag = code;
    this.recordedStatus = code === ERROR && message !== undefined ? { code, message } : { code };
  }
}
