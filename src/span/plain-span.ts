import type {
  Attributes,
  HrTime,
  Link,
  SpanContext as OtelSpanContext,
  SpanKind,
  SpanStatus,
} from '@opentelemetry/api';
import { toPlainOtelIds } from '../context/otel-span-contexts';
import type { InstrumentationScope, ReadableSpan, Resource, SpanProcessor, TimedEvent } from '../otel-types';
import { OtelView } from './otel-view';
import type { Span } from './span';
import { timeBetween } from './times';

const STOCK_PROCESSOR = /^(Batch|Simple)SpanProcessor$/;
const STOCK_EXPORTER = /^(OTLPTrace|Zipkin)Exporter$/;

/** True only where it is plain that no code but OTel's own will get the span, and that only reads it. */
export function onlyExports(processor: SpanProcessor): boolean {
  const { _exporter: exporter } = processor as { _exporter?: object };
  return (
    STOCK_PROCESSOR.test(processor.constructor?.name) &&
    STOCK_EXPORTER.test(exporter?.constructor?.name ?? '') &&
    !['onStart', 'onEnding', 'onEnd'].some((hook: string): boolean => Object.hasOwn(processor, hook))
  );
}

/**
 * What an exporter reads of a finished span, and no more. It waits in the batch processor's queue in the
 * span's place, so the span dies young, which spares the garbage collector.
 */
export class PlainSpan implements ReadableSpan {
  readonly name: string;
  readonly kind: SpanKind;
  readonly parentSpanContext: OtelSpanContext | undefined;
  readonly startTime: HrTime;
  readonly endTime: HrTime;
  readonly status: SpanStatus;
  readonly attributes: Attributes;
  readonly events: TimedEvent[];
  readonly links: Link[];
  readonly resource: Resource;
  readonly instrumentationScope: InstrumentationScope;
  readonly droppedAttributesCount: number;
  readonly droppedEventsCount: number;
  readonly droppedLinksCount: number;
  readonly ended = true;
  private readonly ids: OtelSpanContext;

  constructor(span: Span) {
    const view = new OtelView(span, span.limiter).update(false);
    const parent = span.contextOfParent();
    this.ids = toPlainOtelIds(span.context());
    this.name = span.name;
    this.kind = span.kind;
    this.parentSpanContext = parent && toPlainOtelIds(parent);
    this.startTime = span.startTime;
    this.endTime = span.endTime;
    this.status = span.status;
    this.attributes = view.attributes;
    this.events = view.events;
    this.links = view.links;
    this.resource = span.resource;
    this.instrumentationScope = span.instrumentationScope;
    this.droppedAttributesCount = span.droppedAttributesCount;
    this.droppedEventsCount = span.droppedEventsCount;
    this.droppedLinksCount = span.droppedLinksCount;
  }

  get duration(): HrTime {
    return timeBetween(this.startTime, this.endTime);
  }

  spanContext(): OtelSpanContext {
    return this.ids;
  }
}
