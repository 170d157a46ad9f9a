import type {
  Attributes,
  HrTime,
  Link,
  SpanContext as OtelSpanContext,
  SpanKind,
  SpanStatus,
} from '@opentelemetry/api';
import type * as opentracing from 'opentracing';
import { toOtelSpanContext } from '../context/otel-span-contexts';
import type { SpanReference } from '../context/references';
import { SpanContext } from '../context/span-context';
import type { InstrumentationScope, Resource, SdkSpan, TimedEvent } from '../otel-types';
import { PACKAGE_NAME, VERSION } from '../version';
import { OpenTelemetryMethods } from './opentelemetry-methods';
import type { OtelView } from './otel-view';
import type { SpanHost } from './span-data';
import { UNSET } from './span-record';
import { endTimeOf, isHrTime, timeBetween, toHrTime, toMs } from './times';

/** The scope of the spans that OpenTracing code starts. */
export const OPENTRACING_SCOPE: InstrumentationScope = Object.freeze({
  name: PACKAGE_NAME,
  version: VERSION,
});

/** A tracer of this package. */
export interface SpanOwner extends opentracing.Tracer {
  /** @internal */ readonly recorder: SpanHost;
}

function isObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}

/** One object that is an OpenTracing span, an OTel span, and the `ReadableSpan` that processors read and change. */
export class Span extends OpenTelemetryMethods implements SdkSpan {
  constructor(
    tracer: SpanOwner,
    operationName: string,
    context: SpanContext,
    startMs: number,
    references?: SpanReference[],
  ) {
    super(tracer.recorder, operationName, context, startMs, references);
  }

  get name(): string {
    return this.operationName;
  }
  set name(name: string) {
    if (this.isEdit('name', name, typeof name === 'string')) this.operationName = name;
  }

  get kind(): SpanKind {
    return this.recordedKind;
  }
  set kind(kind: SpanKind) {
    if (this.isEdit('kind', kind, typeof kind === 'number')) this.recordedKind = kind;
  }

  get status(): SpanStatus {
    return (this.recordedStatus ??= { code: UNSET });
  }
  set status(status: SpanStatus) {
    if (this.isEdit('status', status, isObject(status))) this.recordedStatus = status;
  }

  get attributes(): Attributes {
    return this.readView().attributes;
  }
  set attributes(attributes: Attributes) {
    if (this.isEdit('attributes', attributes, isObject(attributes))) this.readView().attributes = attributes;
  }

  get events(): TimedEvent[] {
    return this.readView().events;
  }
  set events(events: TimedEvent[]) {
    if (this.isEdit('events', events, Array.isArray(events))) this.readView().events = events;
  }

  get links(): Link[] {
    return this.readView().links;
  }
  set links(links: Link[]) {
    if (this.isEdit('links', links, Array.isArray(links))) this.readView().links = links;
  }

  get startTime(): HrTime {
    return this.exactStart ?? toHrTime(this.startMs);
  }
  set startTime(time: HrTime) {
    if (this.isEdit('startTime', time, isHrTime(time))) this.moveTimes(time, this.endTime);
  }

  get endTime(): HrTime {
    return this.durationMs === undefined ? [0, 0] : endTimeOf(this, this.startTime);
  }
  set endTime(time: HrTime) {
    if (this.isEdit('endTime', time, isHrTime(time))) this.moveTimes(this.startTime, time);
  }

  get resource(): Resource {
    return this.otelSide?.resource ?? this.recorder.resource;
  }
  set resource(resource: Resource) {
    if (this.isEdit('resource', resource, isObject(resource) && 'attributes' in resource))
      this.getOtelSide().resource = resource;
  }

  get instrumentationScope(): InstrumentationScope {
    return this.otelScope ?? OPENTRACING_SCOPE;
  }
  set instrumentationScope(scope: InstrumentationScope) {
    if (this.isEdit('instrumentationScope', scope, isObject(scope))) this.otelScope = scope;
  }

  get parentSpanContext(): OtelSpanContext | undefined {
    const side = this.getOtelSide();
    const context = side.parentIds === undefined ? this.contextOfParent() : undefined;
    if (context === undefined) return side.parentIds;
    // An exporter reads it several times, and by then it no longer changes.
    return this.finished ? (side.parentIds = toOtelSpanContext(context)) : toOtelSpanContext(context);
  }
  set parentSpanContext(parent: OtelSpanContext | undefined) {
    if (!this.isEdit('parentSpanContext', parent, true)) return;
    this.ids.parentId = parent?.spanId;
    this.getOtelSide().parentIds = undefined;
  }

  get duration(): HrTime {
    return this.durationMs === undefined ? [-1, -1] : timeBetween(this.startTime, this.endTime);
  }
  set duration(note: HrTime) {
    this.isEdit('duration', note, false);
  }

  get ended(): boolean {
    return this.finished;
  }
  set ended(note: boolean) {
    this.isEdit('ended', note, false);
  }

  get droppedAttributesCount(): number {
    return this.dropped?.tags ?? 0;
  }

  get droppedEventsCount(): number {
    return this.dropped?.logs ?? 0;
  }

  get droppedLinksCount(): number {
    return this.dropped?.references ?? 0;
  }

  /** @internal */
  contextOfParent(): SpanContext | undefined {
    const { trace, parent, localTrace } = this.context();
    if (parent === undefined || parent.isZero()) return undefined;
    const context = SpanContext.of(trace, parent, undefined, localTrace);
    context.remote = parent.equals(localTrace.remoteParent);
    return context;
  }

  /**
   * Whether a value that is assigned changes the span. Old code keeps notes of its own under names such as
   * `name` and `startTime`, and a processor's copy must not change the original: those become plain properties.
   */
  private isEdit(name: string, value: unknown, isValid: boolean): boolean {
    const side = this.getOtelSide();
    if (isValid && side.span === this && (side.inProcessor || this.otelScope !== undefined)) return true;
    side.hasNotes ||= side.span === this;
    Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
    return false;
  }

  private readView(): OtelView {
    const view = this.otelSide?.view;
    if (view?.frozen) return view;
    if (this.finished) this.freezeView(true);
    return this.getView().update();
  }

  private moveTimes(start: HrTime, end: HrTime): void {
    this.exactStart = start;
    this.startMs = toMs(start);
    if (this.durationMs === undefined) return;
    this.exactEnd = end;
    this.durationMs = Math.max(0, toMs(timeBetween(start, end)));
  }
}
