import type { Context } from '@opentelemetry/api';
import type { ReadableSpan, SdkSpan, SpanProcessor } from '../otel-types';
import type { SafeLogger } from '../runtime/logger';
import { count, type Metrics } from '../metrics/metrics';
import { flushReporter, type Reporter } from './reporter';
import { catchRejection, closeTask, type Done, runAll, type Task } from '../runtime/callbacks';
import { beforeExit, cancelBeforeExit } from '../runtime/exit-hook';
import { dataOf } from '../span/span-data';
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

function flushTask(processor: SpanProcessor): Task {
  return async (): Promise<void> => processor.forceFlush();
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
    this.runHook('onStart', span, parentContext);
  }

  onEnding(span: SdkSpan): void {
    this.runHook('onEnding', span);
  }

  onEnd(span: ReadableSpan): void {
    this.runHook('onEnd', span as SdkSpan);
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
    return [(done: Done): unknown => flushReporter(this.reporter, done), ...this.processors.map(flushTask)];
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

  private runHook(hook: 'onStart' | 'onEnding' | 'onEnd', span: SdkSpan, parentContext?: Context): void {
    if (this.closed) return;
    const data = dataOf(span);
    for (const processor of this.processors) {
      try {
        const result: unknown =
          hook === 'onEnd'
            ? processor.onEnd(span)
            : hook === 'onStart'
              ? processor.onStart(span, parentContext as Context)
              : processor.onEnding?.(span);
        catchRejection(result, this.onProcessorError);
      } catch (error) {
        this.onProcessorError(error);
      }
      // The next one must see what this one did through `_tags` and `_logs`.
      if (data?.listsAreHeld) data.syncView();
    }
  }

  private readonly flushProcessors = (): void => {
    runAll(this.processors.map(flushTask), this.onProcessorError);
  };

  private readonly onProcessorError = (error: unknown): void => {
    this.log.failure('A span processor failed', error);
  };

  private readonly onReporterError = (error: unknown): void => {
    count(this.metrics.reporterFailure);
    this.log.failure('The reporter failed', error);
  };
}
