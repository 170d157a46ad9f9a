import type { Context } from '@opentelemetry/api';
import { Baggage } from '../baggage/baggage';
import { TRACER_STATE_HEADER_NAME } from '../constants';
import { type SpanLike, toSpanContext } from '../context/foreign-contexts';
import { Limiter } from '../limits/limits';
import { SafeLogger } from '../runtime/logger';
import { type Metrics, type MetricsFactory, toMetrics } from '../metrics/metrics';
import { LocalTrace } from '../context/local-trace';
import { SpanContext } from '../context/span-context';
import { B3Format } from './b3-format';
import { BAGGAGE_HEADER } from './baggage-format';
import { type Headers, initialBit, nameBit, readCarrier } from './carriers';
import { nameOr } from './header-encoding';
import { HeaderAccess, type HeaderFormat, type Injection } from './header-format';
import { JaegerFormat } from './jaeger-format';
import { type JaegerHeaderOptions, BaggageAndDebugHeaders } from './baggage-and-debug-headers';

export interface TextMapCodecOptions extends JaegerHeaderOptions {
  contextKey?: string | undefined;
  metrics?: Metrics | MetricsFactory | undefined;
}

export type ZipkinB3TextMapCodecOptions = Omit<TextMapCodecOptions, 'contextKey'>;

export function traceHeaderOf(options: TextMapCodecOptions): string {
  return nameOr(options.contextKey, TRACER_STATE_HEADER_NAME);
}

function readFieldsOf(format: HeaderFormat): readonly string[] {
  return format.readFields ?? format.fields;
}

/** A later format adds what the winning one cannot say about the same trace. */
function supplement(winner: SpanContext, other: SpanContext): void {
  if (!winner.trace?.equals(other.trace)) return;
  const { localTrace } = winner;
  localTrace.traceState ??= other.localTrace.traceState;
  localTrace.hasRandomId ||= other.localTrace.hasRandomId;
  if (winner.isSampled() && other.isSampled()) localTrace.addFlags(other.flags);
}

/** Reads and writes any mix of formats, with the Jaeger headers that travel beside them. */
export class HeaderCodec {
  /** @internal The names worth looking up in a carrier that cannot list its own. */
  readonly wanted: readonly string[];
  /** @internal */ readonly hasUsersFormat: boolean;
  private readonly access: HeaderAccess;
  /** @internal */ readonly baggageAndDebug: BaggageAndDebugHeaders;
  /** Whether a header is an older copy of the trace, in any form or spelling that these formats read. */
  private readonly isTraceHeader: (name: string) => boolean;

  /** @internal */
  constructor(
    private readonly formats: readonly HeaderFormat[],
    options: TextMapCodecOptions,
    private readonly limiter: Limiter = new Limiter(undefined, toMetrics(options.metrics)),
    private readonly log: SafeLogger = new SafeLogger(undefined),
  ) {
    const traceHeaders = formats.flatMap(readFieldsOf);
    this.hasUsersFormat = formats.some((format: HeaderFormat): boolean => format.isUsers === true);
    this.access = new HeaderAccess(limiter, log);
    this.baggageAndDebug = new BaggageAndDebugHeaders(options, formats, traceHeaders, this.access);
    this.wanted = [...traceHeaders, ...this.baggageAndDebug.fixedNames];
    const names = formats
      .filter((format: HeaderFormat): boolean => !format.isUsers)
      .flatMap(readFieldsOf)
      .map((name: string): string => name.toLowerCase())
      .filter((name: string): boolean => name !== BAGGAGE_HEADER);
    const initials = names.reduce((bits: number, name: string): number => bits | initialBit(name), 0);
    this.isTraceHeader = (name: string): boolean =>
      (initials & initialBit(name)) !== 0 && names.includes(name.toLowerCase());
  }

  /** The fixed names of the headers that `inject` writes. */
  fields(): string[] {
    return this.formats.flatMap((format: HeaderFormat): readonly string[] => format.fields);
  }

  inject(given: SpanLike, carrier: unknown, injection?: Injection): void {
    const context = toSpanContext(given);
    if (context === undefined || typeof carrier !== 'object' || carrier === null) return;
    const present = injection === undefined ? carrier : injection.headers;
    const usersOnly = injection?.usersOnly === true;
    if (context.isValid && !usersOnly) this.access.remove(present, this.isTraceHeader);
    const { formats } = this;
    for (let i = 0; i < formats.length; i++) {
      try {
        if (!usersOnly || formats[i].isUsers) formats[i].write(context, carrier, this.access, injection);
      } catch (error) {
        this.log.failure('A propagator failed', error);
      }
    }
    const baggage = context.currentBaggage();
    if (baggage !== undefined && !usersOnly)
      this.writeBaggage(this.baggageAndDebug.headersFor(baggage, injection?.present), carrier, present);
  }

  /** Never null: where no format is found the context has no ids, but may have baggage or a debug id. */
  extract(carrier: unknown): SpanContext {
    const headers = readCarrier(carrier, this.wanted);
    let found: SpanContext | undefined;
    let baggage: Baggage | undefined;
    // One pass over the names saves a search for each header that is not there.
    let nameBits = 0;
    let hasBaggageOrDebug = false;
    try {
      const { baggageAndDebug } = this;
      for (const name in headers) {
        nameBits |= nameBit(name);
        hasBaggageOrDebug ||= baggageAndDebug.includes(name);
      }
    } catch (error) {
      this.log.failure('Could not read a carrier', error);
    }
    const { formats } = this;
    for (let i = 0; i < formats.length; i++) {
      const context = this.read(formats[i], headers, nameBits, found?.isValid === true);
      if (context === undefined) continue;
      if (context.heldBaggage !== undefined)
        baggage = this.receive(baggage ?? Baggage.EMPTY, context.heldBaggage);
      if (found?.isValid) supplement(found, context);
      else if (context.isValid || !found?.localTrace.hasGivenFlags()) found = context;
    }
    found ??= SpanContext.of(undefined, undefined, undefined, new LocalTrace());
    found.heldBaggage = baggage;
    try {
      if (hasBaggageOrDebug) this.baggageAndDebug.read(headers, found);
    } catch (error) {
      this.log.failure('Could not read a carrier', error);
    }
    return found;
  }

  /** @internal */
  readInto(otelContext: Context, headers: Headers): Context {
    const { formats } = this;
    for (let i = 0; i < formats.length; i++) {
      try {
        otelContext = formats[i].readInto?.(otelContext, headers, this.access) ?? otelContext;
      } catch {
        // `extract` has logged this failure.
      }
    }
    return otelContext;
  }

  private receive(baggage: Baggage, more: Baggage): Baggage {
    for (const item of more.items()) baggage = baggage.receive(this.limiter, item);
    return baggage;
  }

  private writeBaggage(headers: [string, string][], carrier: object, present: unknown): void {
    const names = new Set(headers.map(([name]): string => name.toLowerCase()));
    this.access.remove(present, (name: string): boolean => names.has(name.toLowerCase()));
    for (const [name, value] of headers) this.access.set(carrier, name, value);
  }

  private read(
    format: HeaderFormat,
    headers: Headers,
    nameBits: number,
    hasTrace: boolean,
  ): SpanContext | undefined {
    try {
      return format.isWanted?.(nameBits, hasTrace, headers) === false
        ? undefined
        : format.read(headers, this.access);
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
