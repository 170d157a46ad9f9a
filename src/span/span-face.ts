import {
  type Attributes,
  type AttributeValue,
  type Exception,
  type HrTime,
  type Link,
  type SpanContext as OtelSpanContext,
  type SpanKind,
  type SpanStatus,
  SpanStatusCode,
  type TimeInput,
} from '@opentelemetry/api';
import type { InstrumentationScope } from '@opentelemetry/core';
import type { Resource } from '@opentelemetry/resources';
import type { Span as SdkSpan, TimedEvent } from '@opentelemetry/sdk-trace';
import * as opentracing from 'opentracing';
import { givenTime } from './clock';
import { toSpanContext } from '../context/foreign-contexts';
import { SpanReference } from '../context/references';
import type { Span } from './span';
import { SpanContext } from '../context/span-context';
import { readProperty, type Tag, type TagMap, toTagMap, toTags, toText } from '../values/tags';
import { errorType, isError } from '../values/value-printer';
import { PACKAGE_NAME, VERSION } from '../version';
import { toOtelSpanContext } from '../context/otel-span-contexts';
import { SpanView, STATUS_CODE_TAG, STATUS_DESCRIPTION_TAG, toAttributes, toHrTime } from './span-view';

const SCOPE: InstrumentationScope = { name: PACKAGE_NAME, version: VERSION };

// OTel takes a small number as a reading of performance.now().
function toEpochMs(time: unknown): number | undefined {
  const ms = givenTime(time);
  return typeof time === 'number' && ms !== undefined && ms <= performance.now()
    ? performance.timeOrigin + ms
    : ms;
}

/**
 * The half of `Span` that makes it an OTel `Span` and a `ReadableSpan`. It stores nothing of its own:
 * it writes tags, logs and references, and reads them through a view that is made on first use.
 */
export abstract class OtelSpanFace extends opentracing.Span implements SdkSpan {
  private view: SpanView | undefined;

  // Spelled out, since the implicit constructor spreads `arguments` for every span.
  constructor() {
    super();
    this.view = undefined;
  }

  spanContext(): OtelSpanContext {
    return this.getView().spanContext(this.self.context());
  }

  setAttribute(key: string, value?: AttributeValue): this {
    if (value === undefined || value === null) return this;
    return this.change((): void => {
      // Unlike a tag, an attribute replaces an earlier value: that is how processors redact.
      const view = this.getView().readTags(this.self.tags);
      const seen =
        Object.hasOwn(view.attributes, key) || key === 'error' || /^otel\.status|^span\.kind/.test(key);
      const earlier = seen ? this.self.tags.filter((tag: Tag): boolean => tag.key === key) : [];
      if (earlier.length === 0) return void this.setTag(key, value);
      for (const tag of earlier) tag.value = value;
      view.applyTag({ key, value });
      this.self.askSampler('tag', key, value);
    });
  }

  setAttributes(attributes: Attributes): this {
    return this.change((): void => {
      for (const { key, value } of toTags(attributes)) this.setAttribute(key, value as AttributeValue);
    });
  }

  addEvent(name: string, attributesOrTime?: Attributes | TimeInput, time?: TimeInput): this {
    return this.change((): void => {
      const isTime =
        typeof attributesOrTime !== 'object' ||
        attributesOrTime instanceof Date ||
        Array.isArray(attributesOrTime);
      const fields: TagMap = isTime ? {} : toTagMap(toTags(attributesOrTime));
      this.log({ event: name, ...fields }, toEpochMs(time ?? (isTime ? attributesOrTime : undefined)));
    });
  }

  addLink(link: Link): this {
    return this.change((): void => {
      const context = toSpanContext(link.context);
      if (!context?.isValid) return;
      const attributes = toAttributes(toTags(link.attributes), this.self.limiter);
      this.self.addReference(new SpanReference(opentracing.REFERENCE_FOLLOWS_FROM, context, attributes));
    });
  }

  addLinks(links: Link[]): this {
    return this.change((): void => links.forEach((link: Link): unknown => this.addLink(link)));
  }

  setStatus(status: SpanStatus): this {
    return this.change((): void => {
      const failed = status.code === SpanStatusCode.ERROR;
      if (!failed && status.code !== SpanStatusCode.OK) return;
      if (this.status.code === SpanStatusCode.OK) return;
      if (failed || this.status.code === SpanStatusCode.ERROR) this.setAttribute('error', failed);
      this.setAttribute(STATUS_CODE_TAG, failed ? 'ERROR' : 'OK');
      if (failed) this.setAttribute(STATUS_DESCRIPTION_TAG, status.message);
    });
  }

  updateName(name: string): this {
    return this.change((): unknown => this.setOperationName(name));
  }

  recordException(exception: Exception, time?: TimeInput): void {
    this.change((): void => {
      const source: object = typeof exception === 'object' ? exception : { message: toText(exception) };
      const fields = {
        'exception.type': isError(source)
          ? errorType(source)
          : (readProperty(source, 'name') ?? readProperty(source, 'code')),
        'exception.message': readProperty(source, 'message'),
        'exception.stacktrace': readProperty(source, 'stack'),
      };
      const known = toTags(fields).filter((field: Tag): boolean => field.value !== undefined);
      this.log({ event: 'exception', ...toTagMap(known) }, toEpochMs(time));
    });
  }

  end(time?: TimeInput): void {
    this.finish(toEpochMs(time));
  }

  isRecording(): boolean {
    return !this.ended && this.self.isWritable();
  }

  get ended(): boolean {
    return this.self.finished;
  }

  get name(): string {
    return this.self.operationName;
  }

  get kind(): SpanKind {
    return this.getView().readTags(this.self.tags).kind;
  }

  get status(): SpanStatus {
    return this.getView().readTags(this.self.tags).status;
  }

  get attributes(): Attributes {
    return this.getView().readTags(this.self.tags).attributes;
  }

  get events(): TimedEvent[] {
    return this.getView().readLogs(this.self.logs).events;
  }

  get links(): Link[] {
    return this.getView().readReferences(this.self.references).links;
  }

  get parentSpanContext(): OtelSpanContext | undefined {
    const { trace, parent, state } = this.self.ids;
    if (parent === undefined || parent.isZero()) return undefined;
    const context = SpanContext.of(trace, parent, undefined, state);
    context.remote = parent.equals(state.remoteParent);
    return toOtelSpanContext(context);
  }

  get startTime(): HrTime {
    return toHrTime(this.self.startMs);
  }

  get endTime(): HrTime {
    const { startMs, durationMs } = this.self;
    if (durationMs === undefined) return [0, 0];
    return toHrTime((Math.round(startMs * 1000) + Math.round(durationMs * 1000)) / 1000);
  }

  get duration(): HrTime {
    return this.self.durationMs === undefined ? [-1, -1] : toHrTime(this.self.durationMs);
  }

  get resource(): Resource {
    return this.self.tracer().resource;
  }

  get instrumentationScope(): InstrumentationScope {
    return SCOPE;
  }

  get droppedAttributesCount(): number {
    return this.self.dropped?.tags ?? 0;
  }

  get droppedEventsCount(): number {
    return this.self.dropped?.logs ?? 0;
  }

  get droppedLinksCount(): number {
    return this.self.dropped?.references ?? 0;
  }

  /** @internal A batch processor exports later, and must see the span as it was when it ended. */
  protected freezeView(): void {
    const { tags, logs, references } = this.self;
    this.spanContext();
    this.getView().readTags(tags).readLogs(logs).readReferences(references).frozen = true;
  }

  private get self(): Span {
    return this as unknown as Span;
  }

  private getView(): SpanView {
    return (this.view ??= new SpanView(this.self.limiter));
  }

  private change(apply: () => unknown): this {
    try {
      if (!this.ended) apply();
    } catch (error) {
      this.self.reportBadInput(error);
    }
    return this;
  }
}
