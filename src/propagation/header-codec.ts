import type { Context } from '@opentelemetry/api';
import { BaggageBuilder, type BaggageItems } from '../baggage/baggage';
import {
  JAEGER_BAGGAGE_HEADER,
  JAEGER_DEBUG_HEADER,
  TRACER_BAGGAGE_HEADER_PREFIX,
  TRACER_STATE_HEADER_NAME,
} from '../constants';
import { type SpanLike, toSpanContext } from '../foreign-contexts';
import { Limiter } from '../limits';
import { SafeLogger } from '../logger';
import { count, type Metrics, type MetricsFactory, toMetrics } from '../metrics/metrics';
import { TEXT } from '../setting-values';
import { SpanContext } from '../span-context';
import { readProperty, toText } from '../tags';
import { B3Format } from './b3-format';
import {
  type Headers,
  headerValue,
  isName,
  readCarrier,
  startsWithName,
  valueText,
  writeHeader,
} from './carriers';
import { encodeName, percentDecode, percentEncode, withoutRepeats } from './header-encoding';
import type { HeaderAccess, HeaderFormat } from './header-format';
import { JaegerFormat } from './jaeger-format';

export interface TextMapCodecOptions {
  /** Percent-encode baggage, as HTTP headers need. */
  urlEncoding?: boolean | undefined;
  contextKey?: string | undefined;
  baggagePrefix?: string | undefined;
  baggageHeader?: string;
  debugHeader?: string | false;
  metrics?: Metrics | MetricsFactory | undefined;
}

export type ZipkinB3TextMapCodecOptions = Omit<TextMapCodecOptions, 'contextKey'>;

const hasOwnProperty = Object.prototype.hasOwnProperty;

function nameOr(given: unknown, fallback: string): string {
  return TEXT.parse(given)?.toLowerCase() || fallback;
}

/** The same bit for a letter in either case. */
function initialBit(name: string): number {
  return 1 << (name.charCodeAt(0) & 31);
}

export function traceHeaderOf(options: TextMapCodecOptions): string {
  return nameOr(options.contextKey, TRACER_STATE_HEADER_NAME);
}

/** Reads `a=1, b=2`. A value may hold `=`; a pair without a key or a `=` is skipped. */
export function readBaggageList(list: string, add: (key: string, value: string) => void): void {
  for (const pair of list.split(',')) {
    const split = pair.indexOf('=');
    const key = pair.slice(0, Math.max(split, 0)).trim();
    if (key !== '') add(key, pair.slice(split + 1).trim());
  }
}

/** A later format adds what the winning one cannot say about the same trace. */
function supplement(winner: SpanContext, other: SpanContext): void {
  if (!winner.trace?.equals(other.trace)) return;
  winner.state.traceState ??= other.state.traceState;
  if (winner.isSampled() && other.isSampled()) winner.state.bits |= other.state.bits;
}

/** Reads and writes any mix of formats, with the Jaeger headers that travel beside them. */
export class HeaderCodec {
  private readonly urlEncoding: boolean;
  private readonly baggagePrefix: string;
  private readonly baggageHeader: string;
  private readonly debugHeader: string | undefined;
  private readonly usesJaegerBaggage: boolean;
  private readonly wanted: string[];
  /** The first letters of the Jaeger headers. One test passes over most other headers. */
  private readonly initials: number;
  private readonly access: HeaderAccess = {
    value: (headers: Headers, name: string, separator?: string): string | undefined =>
      this.withinLimit(headerValue(headers, name, separator)) || undefined,
    set: (carrier: object, name: string, value: string): void => {
      try {
        writeHeader(carrier, name, value);
      } catch (error) {
        this.log.failure('Could not write a header', error);
      }
    },
    countMalformed: (): void => count(this.limiter.metrics.decodingErrors),
  };

  /** @internal */
  constructor(
    private readonly formats: readonly HeaderFormat[],
    options: TextMapCodecOptions,
    private readonly limiter: Limiter = new Limiter(undefined, toMetrics(options.metrics)),
    private readonly log: SafeLogger = new SafeLogger(undefined),
  ) {
    this.urlEncoding = Boolean(options.urlEncoding);
    this.baggagePrefix = nameOr(options.baggagePrefix, TRACER_BAGGAGE_HEADER_PREFIX);
    this.baggageHeader = nameOr(options.baggageHeader, JAEGER_BAGGAGE_HEADER);
    this.debugHeader =
      options.debugHeader === false ? undefined : nameOr(options.debugHeader, JAEGER_DEBUG_HEADER);
    this.initials =
      initialBit(this.baggagePrefix) | initialBit(this.baggageHeader) | initialBit(this.debugHeader ?? '');
    this.usesJaegerBaggage = formats.some((format: HeaderFormat): boolean => format.usesJaegerBaggage);
    this.wanted = formats.flatMap(
      (format: HeaderFormat): readonly string[] => format.readFields ?? format.fields,
    );
    this.wanted.push(this.baggageHeader, this.debugHeader ?? this.baggageHeader);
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
    if (context.items !== undefined && this.usesJaegerBaggage) this.writeBaggage(context.items, carrier);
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
      this.readJaegerHeaders(headers, found, baggage);
    } catch (error) {
      this.log.failure('Could not read a carrier', error);
    }
    return found;
  }

  /** @internal The names worth looking up in a carrier that cannot list its own. */
  readFields(): readonly string[] {
    return this.wanted;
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

  private withinLimit(value: string | undefined): string | undefined {
    if (value === undefined || value.length <= this.limiter.limits.maxHeaderLength) return value;
    this.limiter.countCut('maxHeaderLength');
    this.access.countMalformed();
    return undefined;
  }

  private decode(text: string): string {
    return this.urlEncoding ? percentDecode(text) : text;
  }

  private readJaegerHeaders(headers: Headers, into: SpanContext, baggage: BaggageBuilder | undefined): void {
    for (const name in headers) {
      if ((this.initials & initialBit(name)) === 0) continue;
      const isDebugId = this.debugHeader !== undefined && isName(name, this.debugHeader);
      const isList = isName(name, this.baggageHeader);
      const isItem = this.usesJaegerBaggage && startsWithName(name, this.baggagePrefix);
      if (!(isDebugId || isList || isItem) || !hasOwnProperty.call(headers, name)) continue;
      const value = this.withinLimit(valueText(readProperty(headers, name), isList ? ',' : undefined));
      if (value === undefined) continue;
      if (isDebugId) {
        into.debugId = this.decode(withoutRepeats(value.trim()));
        continue;
      }
      baggage ??= new BaggageBuilder(this.limiter);
      into.items = baggage.items;
      if (isList) this.readList(value, baggage);
      else if (!this.wanted.includes(name.toLowerCase())) this.readItem(name, value, baggage);
    }
  }

  private readList(value: string, baggage: BaggageBuilder): void {
    // Some callers encode the whole list, and some each value.
    if (!value.includes('=')) return readBaggageList(this.decode(value), baggage.set.bind(baggage));
    readBaggageList(value, (key: string, item: string): unknown =>
      baggage.set(this.decode(key), this.decode(item)),
    );
  }

  private readItem(name: string, value: string, baggage: BaggageBuilder): void {
    // A prefix in another case shows that the carrier changed the case, so the key's own means nothing.
    const key = (name.startsWith(this.baggagePrefix) ? name : name.toLowerCase()).slice(
      this.baggagePrefix.length,
    );
    if (key === '') return;
    baggage.set(this.decode(key), this.urlEncoding ? percentDecode(withoutRepeats(value.trim())) : value);
  }

  private writeBaggage(items: BaggageItems, carrier: object): void {
    for (const key of Object.keys(items)) {
      const value = toText(readProperty(items, key));
      if (this.urlEncoding)
        this.access.set(carrier, this.baggagePrefix + encodeName(key), percentEncode(value));
      else this.access.set(carrier, this.baggagePrefix + key, value);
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
