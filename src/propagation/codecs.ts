import * as opentracing from 'opentracing';
import { type SpanLike, toSpanContext } from '../context/foreign-contexts';
import type { Limiter } from '../limits/limits';
import type { SafeLogger } from '../runtime/logger';
import { count } from '../metrics/metrics';
import { LocalTrace } from '../context/local-trace';
import { SpanContext } from '../context/span-context';
import { toText } from '../values/tags';
import { BinaryCodec } from './binary-codec';
import { HeaderCodec, type TextMapCodecOptions, traceHeaderOf } from './header-codec';
import type { Injection } from './header-format';
import { toFormats } from './propagators';

export interface Injector {
  inject(context: opentracing.SpanContext, carrier: unknown): void;
}

export interface Extractor {
  extract(carrier: unknown): opentracing.SpanContext | null | undefined;
}

/** A tracer's injectors and extractors by carrier format. Only an unknown format makes them throw. */
export class Codecs {
  readonly injectors: Record<string, Injector | undefined> = Object.setPrototypeOf({}, null);
  readonly extractors: Record<string, Extractor | undefined> = Object.setPrototypeOf({}, null);
  readonly traceHeader: string;

  constructor(
    options: Omit<TextMapCodecOptions, 'metrics'> & { propagators?: unknown },
    private readonly limiter: Limiter,
    private readonly log: SafeLogger,
  ) {
    this.traceHeader = traceHeaderOf(options);
    const formats = toFormats(options.propagators ?? ['jaeger'], this.traceHeader);
    const defaults = {
      [opentracing.FORMAT_TEXT_MAP]: new HeaderCodec(
        formats,
        { ...options, urlEncoding: false },
        limiter,
        log,
      ),
      [opentracing.FORMAT_HTTP_HEADERS]: new HeaderCodec(
        formats,
        { ...options, urlEncoding: true },
        limiter,
        log,
      ),
      [opentracing.FORMAT_BINARY]: new BinaryCodec(limiter),
    };
    Object.assign(this.injectors, defaults);
    Object.assign(this.extractors, defaults);
  }

  inject(given: SpanLike, format: string, carrier: unknown, injection?: Injection): void {
    const injector = this.injectors[format];
    if (!injector) throw new Error(`Unsupported format: ${toText(format)}`);
    try {
      const context = toSpanContext(given);
      context?.localTrace.markSent();
      if (injector instanceof HeaderCodec) injector.inject(context ?? given, carrier, injection);
      else injector.inject(context ?? (given as opentracing.SpanContext), carrier);
    } catch (error) {
      this.log.failure('Could not inject a context', error);
    }
  }

  extract(format: string, carrier: unknown): SpanContext | null {
    const extractor = this.extractors[format];
    if (!extractor) throw new Error(`Unsupported format: ${toText(format)}`);
    try {
      const context = toSpanContext(extractor.extract(carrier));
      if (context === undefined) return null;
      // A user's extractor cannot defer as B3 does: flags that it left at zero mean "not sampled".
      if (extractor instanceof HeaderCodec) return context;
      if (context.isValid) context.localTrace.setFlags(context.flags);
      else if (context.localTrace.hasGivenFlags()) context.localTrace = new LocalTrace(undefined);
      return context;
    } catch (error) {
      count(this.limiter.metrics.decodingErrors);
      this.log.failure('Could not extract a context', error);
      return format === opentracing.FORMAT_BINARY ? null : new SpanContext();
    }
  }
}
