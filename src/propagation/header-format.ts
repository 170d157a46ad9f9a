import type { Context } from '@opentelemetry/api';
import type { Limiter } from '../limits/limits';
import type { SafeLogger } from '../runtime/logger';
import { count } from '../metrics/metrics';
import type { SpanContext } from '../context/span-context';
import { type Headers, headerValue, writeHeader } from './carriers';

/** How a format reads and writes headers: within the limits, and without throwing. */
export class HeaderAccess {
  constructor(
    readonly limiter: Limiter,
    private readonly log: SafeLogger,
  ) {}

  /** A header's value, or undefined if it is absent, empty or over the length limit. */
  value(headers: Headers, lowerCaseName: string, separator?: string): string | undefined {
    return this.withinLimit(headerValue(headers, lowerCaseName, separator)) || undefined;
  }

  withinLimit(value: string | undefined): string | undefined {
    if (value === undefined || value.length <= this.limiter.limits.maxHeaderLength) return value;
    this.limiter.countCut('maxHeaderLength');
    this.countMalformed();
    return undefined;
  }

  /** A carrier that refuses one header loses no other. */
  set(carrier: object, name: string, value: string): void {
    try {
      writeHeader(carrier, name, value);
    } catch (error) {
      this.log.failure('Could not write a header', error);
    }
  }

  countMalformed(): void {
    count(this.limiter.metrics.decodingErrors);
  }
}

/** One way of putting a trace into headers. Both APIs use the same implementation. */
export interface HeaderFormat {
  /** The headers that it writes. */
  readonly fields: readonly string[];
  /** The headers that it reads, if those are more. */
  readonly readFields?: readonly string[];
  /** The baggage headers that it brings with it. */
  readonly baggage: 'uberctx' | 'w3c' | 'none';
  /** Undefined if the format is absent or malformed. A context without ids may hold a state or baggage. */
  read(headers: Headers, access: HeaderAccess): SpanContext | undefined;
  /** Whether it is worth reading, by the `nameBit`s of the carrier and by whether an earlier format had a trace. */
  isWanted?(nameBits: number, hasTrace: boolean, headers: Headers): boolean;
  /** `otelContext` is the caller's, when the call came through the OTel API. */
  write(context: SpanContext, carrier: object, access: HeaderAccess, otelContext: Context | undefined): void;
  /** Lets a foreign propagator put what only it understands into the caller's OTel context. */
  readInto?(otelContext: Context, headers: Headers, access: HeaderAccess): Context;
}
