import type { Context } from '@opentelemetry/api';
import { BaggageBuilder } from '../baggage/baggage';
import { TRACER_STATE_HEADER_NAME } from '../constants';
import { type SpanLike, toSpanContext } from '../context/foreign-contexts';
import { Limiter } from '../values/limits';
import { SafeLogger } from '../runtime/logger';
import { type Metrics, type MetricsFactory, toMetrics } from '../metrics/metrics';
import { SpanContext } from '../context/span-context';
import { B3Format } from './b3-format';
import { type Headers, readCarrier } from './carriers';
import { nameOr } from './header-encoding';
import { HeaderAccess, type HeaderFormat } from './header-format';
import { JaegerFormat } from './jaeger-format';
import { type JaegerHeaderOptions, JaegerHeaders } from './jaeger-headers';

export interface TextMapCodecOptions extends JaegerHeaderOptions {
  contextKey?: string | undefined;
  metrics?: Metrics | MetricsFactory | undefined;
}

export type ZipkinB3TextMapCodecOptions = Omit<TextMapCodecOptions, 'contextKey'>;

export function traceHeaderOf(options: TextMapCodecOptions): string {
  return nameOr(options.contextKey, TRACER_STATE_HEADER_NAME);
}

/** A later format adds what the winning one cannot say about the same trace. */
function supplement(winner: SpanContext, other: SpanContext): void {
  if (!winner.trace?.equals(other.trace)) return;
  winner.state.traceState ??= other.state.traceState;
  if (winner.isSampled() && other.isSampled()) winner.state.bits |= other.state.bits;
}

/** Reads and writes any mix of formats, with the Jaeger headers that travel beside them. */
export class HeaderCodec {
  /** @internal The names worth looking up in a carrier that cannot list its own. */
  readonly wanted: readonly string[];
  private readonly access: HeaderAccess;
  private readonly jaegerHeaders: JaegerHeaders;

  /** @internal */
  constructor(
    private readonly formats: readonly HeaderFormat[],
    options: TextMapCodecOptions,
    private readonly limiter: Limiter = new Limiter(undefined, toMetrics(options.metrics)),
    private readonly log: SafeLogger = new SafeLogger(undefined),
  ) {
    const traceHeaders = formats.flatMap(
      (format: HeaderFormat): readonly string[] => format.readFields ?? format.fields,
    );
    this.access = new HeaderAccess(limiter, log);
    this.jaegerHeaders = new JaegerHeaders(options, formats, traceHeaders, this.access, limiter);
    this.wanted = [...traceHeaders, ...this.jaegerHeaders.fixedNames];
  }

  /** The fixed names of the headers that `inject` writes. */
  fields(): string[] {
    return this.formats.flatMap((format: HeaderFormat): readonly string[] => format.fields);
  }

  inject(given: SpanLike, carrier: unknown, otelContext?: Context): void {
    const context = toSpanContext(given);
    if (context === undefined || typeof carrier !== 'object' || carrier === null) return;
    for (const format of this.formats) {
      try {
        format.write(context, carrier, this.access, otelContext);
      } catch (error) {
        this.log.failure('A propagator failed', error);
      }
    }
    if (context.items !== undefined) this.jaegerHeaders.write(context.items, carrier);
  }

  /** Never null: where no format is found the context has no ids, but may have baggage or a debug id. */
  extract(carrier: unknown): SpanContext {
    const headers = readCarrier(carrier, this.wanted);
    let found: SpanContext | undefined;
    let baggage: BaggageBuilder | undefined;
    for (const format of this.formats) {
      const context = this.read(format, headers);
      if (context === undefined) continue;
      if (context.items !== undefined) (baggage ??= new BaggageBuilder(this.limiter)).setAll(context.items);
      if (found?.isValid) supplement(found, context);
      else if (context.isValid || !found?.state.flagsGiven) found = context;
    }
    found ??= new SpanContext();
    found.items = baggage?.items;
    try {
      this.jaegerHeaders.read(headers, found, baggage);
    } catch (error) {
      this.log.failure('Could not read a carrier', error);
    }
    return found;
  }

  /** @internal */
  readInto(otelContext: Context, headers: Headers): Context {
    for (const format of this.formats) {
      try {
        otelContext = format.readInto?.(otelContext, headers, this.access) ?? otelContext;
      } catch {
        // `extract` has logged this failure.
      }
    }
    return otelContext;
  }

  private read(format: HeaderFormat, headers: Headers): SpanContext | undefined {
    try {
      return format.read(headers, this.access);
    } catch (error) {
      this.access.countMalformed();
      this.log.failure('A propagator failed', error);
      return undefined;
    }
  }
}

/** `uber-trace-id` and its baggage, for `registerInjector` and `registerExtractor`. */
export class TextMapCodec extends HeaderCodec {
  constructor(options: TextMapCodecOptions = {}) {
    super([new JaegerFormat(traceHeaderOf(options))], options);
  }
}

/** B3's multiple headers and Jaeger's baggage, for `registerInjector` and `registerExtractor`. */
export class ZipkinB3TextMapCodec extends HeaderCodec {
  constructor(options: ZipkinB3TextMapCodecOptions = {}) {
    super([new B3Format('multi with parent')], options);
  }
}
