import { type AttributeValue, type Context, type HrTime, SpanKind, TraceFlags } from '@opentelemetry/api';
import type { ReadableSpan, Span as SdkSpan, SpanProcessor } from '@opentelemetry/sdk-trace';
import { fromOtelSpan, ResourceProcesses } from '../../exporters/otel-mapping';
import { ContextCarrier, knownContext } from '../../src/context/otel-span-contexts';
import { toAttributeValue, toHrTime } from '../../src/span/span-view';
import { Span } from '../../src/span/span';
import type { SpanContext } from '../../src/context/span-context';
import { toTags } from '../../src/values/tags';
import type { Tracer } from '../../src/tracer/tracer';

/** The SDK span's own notes on its start. Where a release lacks them, its times stay as they are. */
interface StartNotes {
  _startTimeProvided?: boolean;
  _performanceStartTime?: number;
  startTime: HrTime;
}

/** The SDK starts spans on whole milliseconds, which can put a child before its OpenTracing parent. */
function alignStart(span: StartNotes, { state }: SpanContext): void {
  if (span._startTimeProvided !== false || typeof span._performanceStartTime !== 'number') return;
  if (state.clock !== undefined) span.startTime = toHrTime(state.clock.at(span._performanceStartTime));
}

function syncSampledFlag(span: ReadableSpan, ids: SpanContext): void {
  span.spanContext().traceFlags = ids.isSampled() ? TraceFlags.SAMPLED : TraceFlags.NONE;
}

/** Leads the stock SDK's spans into a tracer's pipeline. */
export class BridgeSpanProcessor implements SpanProcessor {
  private readonly processes: ResourceProcesses;
  /** Spans that were not sampled at their start, with the context that `onStart` is still owed. */
  private readonly unannounced = new WeakMap<ReadableSpan, Context>();
  private readonly finishQuestions = new WeakMap<ReadableSpan, () => void>();

  constructor(private readonly tracer: Tracer) {
    this.processes = new ResourceProcesses(tracer.serviceName);
  }

  onStart(span: SdkSpan, parentContext: Context): void {
    this.guard((): void => {
      const otelIds = span.spanContext();
      const ids = knownContext(otelIds);
      if (otelIds.traceState instanceof ContextCarrier) otelIds.traceState = otelIds.traceState.real;
      if (ids !== undefined) alignStart(span, ids);
      if (ids?.state.final === false) this.watch(span, ids);
      if (ids === undefined || ids.state.feedsProcessors()) this.tracer.pipeline.onStart(span, parentContext);
      else this.unannounced.set(span, parentContext);
    });
  }

  onEnding(span: SdkSpan): void {
    this.guard((): void => {
      this.finishQuestions.get(span)?.();
      if (this.announce(span)) this.tracer.pipeline.onEnding(span);
    });
  }

  onEnd(span: ReadableSpan): void {
    this.guard((): void => {
      const { tracer } = this;
      const announced = this.announce(span as SdkSpan);
      const sampled = (span.spanContext().traceFlags & TraceFlags.SAMPLED) !== 0;
      if (sampled || (tracer.rpcMetrics !== undefined && span.kind === SpanKind.SERVER)) {
        const adopted = this.adopt(span);
        tracer.recordRpc(adopted.operationName, adopted.tags, adopted.durationMs ?? 0);
        if (sampled) tracer.pipeline.report(adopted);
      }
      if (announced && tracer.pipeline.processors.length > 0) tracer.pipeline.onEnd(span as SdkSpan);
    });
  }

  forceFlush(): Promise<void> {
    return this.tracer.flush();
  }

  shutdown(): Promise<void> {
    return this.tracer.close();
  }

  /** Applies a late decision. Answers whether the processors know of the span. */
  private announce(span: SdkSpan): boolean {
    const ids = knownContext(span.spanContext());
    if (ids !== undefined) syncSampledFlag(span, ids);
    const parentContext = this.unannounced.get(span);
    if (parentContext === undefined) return true;
    if (!ids?.state.feedsProcessors()) return false;
    this.unannounced.delete(span);
    this.tracer.pipeline.onStart(span, parentContext);
    return true;
  }

  /** The SDK tells nobody of a new attribute or name, so an undecided span's own methods are wrapped. */
  private watch(span: SdkSpan, ids: SpanContext): void {
    const standIn = new Span(this.tracer, span.name, ids, this.tracer.timeIn(ids.state));
    standIn.tags = toTags(span.attributes);
    const setAttribute = span.setAttribute.bind(span);
    const updateName = span.updateName.bind(span);
    const ask = (question: () => unknown): SdkSpan => {
      if (span.ended) return span;
      const known = standIn.tags.length;
      question();
      for (const { key, value } of standIn.tags.splice(known)) {
        if (!(key in span.attributes)) setAttribute(key, toAttributeValue(value, this.tracer.limiter));
      }
      syncSampledFlag(span, ids);
      return span;
    };
    span.setAttribute = (key: string, value: AttributeValue): SdkSpan => {
      setAttribute(key, value);
      return span.attributes[key] === undefined ? span : ask((): unknown => standIn.setTag(key, value));
    };
    span.updateName = (name: string): SdkSpan => {
      updateName(name);
      return ask((): unknown => standIn.setOperationName(name));
    };
    this.finishQuestions.set(span, (): unknown => ask((): void => standIn.askSampler('finish')));
  }

  /** Reporters, old ones included, are given every span as a `Span`. */
  private adopt(span: ReadableSpan): Span {
    const { tracer } = this;
    const process = span.resource === tracer.resource ? undefined : this.processes.of(span.resource);
    const finished = fromOtelSpan(span, process);
    const adopted = new Span(
      tracer,
      finished.operationName,
      finished.context(),
      finished.startMs,
      finished.references,
    );
    adopted.durationMs = finished.durationMs;
    adopted.tags = finished.tags;
    adopted.logs = finished.logs;
    adopted.process = process;
    adopted.finished = true;
    return adopted;
  }

  private guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.tracer.log.failure('Could not process an OpenTelemetry span', error);
    }
  }
}
