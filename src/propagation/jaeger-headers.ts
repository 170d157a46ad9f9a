import { BaggageBuilder, type BaggageItems } from '../baggage/baggage';
import { JAEGER_BAGGAGE_HEADER, JAEGER_DEBUG_HEADER, TRACER_BAGGAGE_HEADER_PREFIX } from '../constants';
import type { Limiter } from '../values/limits';
import type { SpanContext } from '../context/span-context';
import { readProperty, toText } from '../values/tags';
import { type Headers, headerValue, isName, startsWithName, valueText } from './carriers';
import {
  encodeName,
  nameOr,
  percentDecode,
  percentEncode,
  splitPair,
  withoutRepeats,
} from './header-encoding';
import type { HeaderAccess, HeaderFormat } from './header-format';

export interface JaegerHeaderOptions {
  /** Percent-encode baggage, as HTTP headers need. */
  urlEncoding?: boolean | undefined;
  baggagePrefix?: string | undefined;
  baggageHeader?: string;
  debugHeader?: string | false;
}

/** The same bit for a letter in either case. */
function initialBit(name: string): number {
  return 1 << (name.charCodeAt(0) & 31);
}

/** Reads `a=1, b=2`, and skips what is no pair. */
export function readBaggageList(list: string, add: (key: string, value: string) => void): void {
  for (const part of list.split(',')) {
    const pair = splitPair(part);
    if (pair !== undefined) add(...pair);
  }
}

/** The headers that travel beside a trace of any format: `uberctx-*`, `jaeger-baggage` and `jaeger-debug-id`. */
export class JaegerHeaders {
  readonly fixedNames: string[];
  private readonly urlEncoding: boolean;
  private readonly baggagePrefix: string;
  private readonly baggageHeader: string;
  private readonly debugHeader: string | undefined;
  private readonly usesItems: boolean;
  /** The first letters of these headers. One test passes over most others. */
  private readonly initials: number;

  constructor(
    options: JaegerHeaderOptions,
    formats: readonly HeaderFormat[],
    private readonly traceHeaders: readonly string[],
    private readonly access: HeaderAccess,
    private readonly limiter: Limiter,
  ) {
    this.urlEncoding = Boolean(options.urlEncoding);
    this.baggagePrefix = nameOr(options.baggagePrefix, TRACER_BAGGAGE_HEADER_PREFIX);
    this.baggageHeader = nameOr(options.baggageHeader, JAEGER_BAGGAGE_HEADER);
    this.debugHeader =
      options.debugHeader === false ? undefined : nameOr(options.debugHeader, JAEGER_DEBUG_HEADER);
    this.fixedNames = [this.baggageHeader, this.debugHeader ?? this.baggageHeader];
    this.initials =
      initialBit(this.baggagePrefix) | initialBit(this.fixedNames[0]) | initialBit(this.fixedNames[1]);
    this.usesItems = formats.some((format: HeaderFormat): boolean => format.usesJaegerBaggage);
  }

  read(headers: Headers, into: SpanContext, baggage: BaggageBuilder | undefined): void {
    for (const name in headers) {
      if ((this.initials & initialBit(name)) === 0) continue;
      const isDebugId = this.debugHeader !== undefined && isName(name, this.debugHeader);
      const isList = isName(name, this.baggageHeader);
      const isItem = this.usesItems && startsWithName(name, this.baggagePrefix);
      if (!(isDebugId || isList || isItem) || !Object.hasOwn(headers, name)) continue;
      const value = this.access.withinLimit(valueText(readProperty(headers, name), isList ? ',' : undefined));
      if (value === undefined) continue;
      if (isDebugId) {
        into.debugId = this.decode(withoutRepeats(value.trim()));
        continue;
      }
      baggage ??= new BaggageBuilder(this.limiter);
      into.items = baggage.items;
      if (isList) this.readList(value, baggage);
      else this.readItem(name, this.itemValue(value, headers), baggage);
    }
  }

  write(items: BaggageItems, carrier: object): void {
    for (const key of this.usesItems ? Object.keys(items) : []) {
      const value = toText(readProperty(items, key));
      if (this.urlEncoding)
        this.access.set(carrier, this.baggagePrefix + encodeName(key), percentEncode(value));
      else this.access.set(carrier, this.baggagePrefix + key, value);
    }
  }

  private decode(text: string): string {
    return this.urlEncoding ? percentDecode(text) : text;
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
    const spelled = name.startsWith(this.baggagePrefix) ? name : name.toLowerCase();
    const key = spelled.slice(this.baggagePrefix.length);
    if (key !== '' && !this.traceHeaders.includes(name.toLowerCase())) baggage.set(this.decode(key), value);
  }

  private itemValue(value: string, headers: Headers): string {
    if (this.urlEncoding) return percentDecode(withoutRepeats(value.trim()));
    // Unencoded, "a, a" may be the value itself. It is a repeat if the trace header was repeated too.
    const single = withoutRepeats(value);
    const repeated = (name: string): boolean => headerValue(headers, name)?.includes(', ') === true;
    return single !== value && this.traceHeaders.some(repeated) ? single : value;
  }
}
