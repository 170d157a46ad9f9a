import type { Context } from '@opentelemetry/api';
import type { ReadableSpan, SdkSpan, SpanProcessor } from '../otel-types';
import type { SafeLogger } from '../runtime/logger';
import { count, type Metrics } from '../metrics/metrics';
import { flushReporter, type Reporter } from './reporter';
import { catchRejection, closeTask, type Done, type Task } from '../runtime/callbacks';
import { beforeExit, cancelBeforeExit } from '../runtime/exit-hook';
import type { ReadonlySpan } from '../span/span-record';
import { settingError } from '../values/setting-values';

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

/** Hands spans of both APIs to the processors and the reporter. One that throws harms no other. */
export class Pipeline {
  readonly processors: readonly SpanProcessor[];
  private closed = false;

  constructor(
    public reporter: Reporter,
    processors: unknown,
    private readonly log: SafeLogger,
    private readonly metrics: Metrics,
  ) {
    this.processors = checkProcessors(processors);
  }

  onStart(span: SdkSpan, parentContext: Context): void {
    this.eachProcessor((processor: SpanProcessor): unknown => processor.onStart(span, parentContext));
  }

  onEnding(span: SdkSpan): void {
    this.eachProcessor((processor: SpanProcessor): unknown => processor.onEnding?.(span));
  }

  onEnd(span: ReadableSpan): void {
    this.eachProcessor((processor: SpanProcessor): unknown => processor.onEnd(span));
    // A stock batch processor loses what it holds when the process ends.
    if (!this.closed) beforeExit(this.flushProcessors);
  }

  report(span: ReadonlySpan): void {
    count(this.metrics.spansFinished);
    if (this.closed && this.reporter.countsAfterClose !== true) {
      count(this.metrics.reporterDropped);
      this.log.failure('Dropped a span', 'it finished after the tracer was closed');
      return;
    }
    try {
      catchRejection(this.reporter.report(span), this.onReporterError);
    } catch (error) {
      this.onReporterError(error);
    }
  }

  flushTasks(): Task[] {
    return [
      (done: Done): unknown => flushReporter(this.reporter, done),
      ...this.processors.map(
        (processor: SpanProcessor): Task =>
          async (): Promise<void> =>
            processor.forceFlush(),
      ),
    ];
  }

  closeTasks(): Task[] {
    this.closed = true;
    cancelBeforeExit(this.flushProcessors);
    return [
      closeTask(this.reporter),
      ...this.processors.map((processor: SpanProcessor): Task => async (): Promise<void> => {
        try {
          await processor.forceFlush();
        } finally {
          await processor.shutdown();
        }
      }),
    ];
  }

  private eachProcessor(call: (processor: SpanProcessor) => unknown): void {
    if (this.closed) return;
    for (const processor of this.processors) {
      try {
        catchRejection(call(processor), this.onProcessorError);
      } catch (error) {
        this.onProcessorError(error);
      }
    }
  }

  private readonly flushProcessors = (): void => {
    this.eachProcessor((processor: SpanProcessor): unknown => processor.forceFlush());
  };

  private readonly onProcessorError = (error: unknown): void => {
    this.log.failure('A span processor failed', error);
  };

  private readonly onReporterError = (error: unknown): void => {
    count(this.metrics.reporterFailure);
    this.log.failure('The reporter failed', error);
  };
}
