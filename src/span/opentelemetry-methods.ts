import type {
  Attributes,
  AttributeValue,
  Exception,
  Link,
  Span as OtelSpan,
  SpanStatus,
  TimeInput,
} from '@opentelemetry/api';
import { SpanReference } from '../context/references';
import type { SpanContext } from '../context/span-context';
import { readProperty, type Tag, type TagMap, toText } from '../values/tags';
import { copyValue, FOLLOWS_SDK_3, REFUSED, toEvent, toLink } from './attribute-rules';
import { OpenTracingMethods } from './opentracing-methods';
import { checkedTag } from './otel-values';
import type { SpanHost } from './span-data';
import { ERROR, ERROR_TAG, isFieldTag, KIND_TAG, OK, SAMPLING_PRIORITY } from './span-record';
import { givenOtelTime, isOtelTime, timeBetween, toHrTime, toMs } from './times';

const hasOwnProperty = Object.prototype.hasOwnProperty;
// Up to this many tags, looking through them is faster than keeping an index.
const MAX_SCANNED_TAGS = 128;

/** OTel's span methods, as the stock SDK has them. They read no meaning into a key, `sampling.priority` aside. */
export abstract class OpenTelemetryMethods extends OpenTracingMethods implements OtelSpan {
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

  isRecording(): boolean {
    return !this.finished && this.isWritable();
  }

  setAttribute(key: string, value?: AttributeValue): this {
    if (key === SAMPLING_PRIORITY && !this.finished) this.recorder.applyPriority(this, value);
    if (this.isRecording()) this.recordAttribute(toText(key), value, false);
    return this;
  }

  setAttributes(attributes: Attributes): this {
    return this.recordAttributes(attributes, false);
  }

  addEvent(name: string, attributesOrTime?: Attributes | TimeInput, time?: TimeInput): this {
    if (!this.isRecording()) return this;
    try {
      const limits = this.recorder.limitsOf(this);
      const isTime = isOtelTime(attributesOrTime);
      const when = givenOtelTime(isTime && !isOtelTime(time) ? attributesOrTime : time, this.getClock());
      const given = isTime ? undefined : attributesOrTime;
      this.recordedLogs.push(toEvent(toText(name), given, when ?? toHrTime(this.currentTime()), limits));
      if (this.recordedLogs.length > limits.eventCountLimit) this.dropOldest('logs');
    } catch (error) {
      this.reportBadInput(error);
    }
    return this;
  }

  addLink(link: Link): this {
    if (!this.isRecording()) return this;
    try {
      // An exporter would throw on such a link, and lose its whole batch.
      if (typeof link.context.traceId !== 'string' || typeof link.context.spanId !== 'string') return this;
      const limits = this.recorder.limitsOf(this);
      this.recordedReferences.push(SpanReference.fromLink(toLink(link, limits)));
      if (this.recordedReferences.length > limits.linkCountLimit) this.dropOldest('references');
    } catch (error) {
      this.reportBadInput(error);
    }
    return this;
  }

  addLinks(links: Link[]): this {
    try {
      for (const link of links) this.addLink(link);
    } catch (error) {
      this.reportBadInput(error);
    }
    return this;
  }

  setStatus(status: SpanStatus): this {
    // An OK is final, unless only the tag `error: false` gave it.
    if (!this.isRecording() || (this.recordedStatus?.code === OK && this.statusByTag !== OK)) return this;
    try {
      const { code, message } = status;
      if (code !== OK && code !== ERROR) return this;
      if (this.statusByTag !== undefined) this.forgetFieldTag(ERROR_TAG);
      this.recordedStatus = code === ERROR && typeof message === 'string' ? { code, message } : { code };
    } catch (error) {
      this.reportBadInput(error);
    }
    return this;
  }

  updateName(name: string): this {
    return this.finished ? this : this.setOperationName(name);
  }

  recordException(exception: Exception, time?: TimeInput): void {
    if (!exception || !this.isRecording()) return;
    const source = typeof exception === 'string' ? { message: exception } : exception;
    const read = (key: string): unknown => readProperty(source, key) || undefined;
    const code = read('code');
    const [type, message, stack] = [
      code === undefined ? read('name') : toText(code),
      read('message'),
      read('stack'),
    ];
    if (type === undefined && message === undefined) return;
    const attributes: TagMap = {};
    if (type !== undefined) attributes['exception.type'] = type;
    if (message !== undefined) attributes['exception.message'] = message;
    if (stack !== undefined) attributes['exception.stacktrace'] = stack;
    this.addEvent('exception', attributes as Attributes, time);
  }

  end(time?: TimeInput): void {
    if (this.finished || this.durationMs !== undefined) return;
    const end = time === undefined ? undefined : givenOtelTime(time, this.getClock());
    if (end === undefined) return this.recorder.finish(this, undefined);
    const start = this.exactStart ?? toHrTime(this.startMs);
    this.exactEnd = timeBetween(start, end)[0] < 0 ? [start[0], start[1]] : end;
    this.recorder.finish(this, toMs(this.exactEnd));
  }

  /** @internal At the start, SDK 3 counts an invalid attribute as dropped. */
  recordAttributes(attributes: Attributes | TagMap | undefined, atStart: boolean): this {
    if (this.finished || typeof attributes !== 'object' || attributes === null) return this;
    try {
      // First, because it decides whether the others are kept.
      const priority = attributes['sampling.priority'];
      if (priority !== undefined) this.recorder.applyPriority(this, priority);
      if (!this.isWritable()) return this;
      for (const key in attributes) {
        if (hasOwnProperty.call(attributes, key))
          this.recordAttribute(key, readProperty(attributes, key), atStart);
      }
    } catch (error) {
      this.reportBadInput(error);
    }
    return this;
  }

  /** @internal Unlike a tag, an attribute replaces an earlier value: that is how processors redact. */
  recordAttribute(key: string, given: unknown, atStart: boolean): void {
    if (given === undefined) return;
    const limits = this.recorder.limitsOf(this);
    const value = key === '' ? REFUSED : copyValue(given, limits.attributeValueLengthLimit, FOLLOWS_SDK_3);
    if (value !== REFUSED && (key === KIND_TAG || key === ERROR_TAG)) this.forgetFieldTag(key);
    const earlier = this.indexOfTag(key);
    const isFull = earlier < 0 && this.recordedTags.length >= limits.attributeCountLimit;
    if (value === REFUSED || isFull) {
      const counts = value !== REFUSED || (FOLLOWS_SDK_3 && (atStart || (isFull && key !== '')));
      return counts ? this.countDropped('tags') : undefined;
    }
    const tag = checkedTag(key, value);
    if (earlier < 0) this.recordedTags.push(tag);
    else this.replaceTag(earlier, tag);
    if (!this.ids.localTrace.isFinal()) this.recorder.askSampler(this, 'tag', key, value);
  }

  private indexOfTag(key: string): number {
    const tags = this.recordedTags;
    if (tags.length > MAX_SCANNED_TAGS && !Object.hasOwn(this.getView().update().attributes, key)) return -1;
    for (let i = 0; i < tags.length; i++) if (tags[i].key === key) return i;
    return -1;
  }

  private replaceTag(first: number, tag: Tag): void {
    const tags = this.recordedTags;
    for (let i = first; i < tags.length; i++) if (tags[i].key === tag.key) tags[i] = tag;
    this.otelSide?.view?.replace(tag);
  }

  /** The kind or status stays, but the OpenTracing tag that gave it no longer stands for it. */
  private forgetFieldTag(key: string): void {
    if ((key === KIND_TAG ? this.kindByTag : this.statusByTag) === undefined) return;
    this.removeTags((tag: Tag): boolean => tag.key === key && isFieldTag(this, tag));
    if (key === KIND_TAG) this.kindByTag = undefined;
    else this.statusByTag = undefined;
  }

  private dropOldest(list: 'logs' | 'references'): void {
    this.countDropped(list);
    const view = this.otelSide?.view;
    if (view !== undefined) view.dropOldest(list);
    else (list === 'logs' ? this.recordedLogs : this.recordedReferences).shift();
  }
}
