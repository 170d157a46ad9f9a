import type { Context } from '@opentelemetry/api';
import type { Baggage } from '../baggage/baggage';
import type { Limiter } from '../limits/limits';
import type { SafeLogger } from '../runtime/logger';
import { count } from '../metrics/metrics';
import type { SpanContext } from '../context/span-context';
import { type Headers, headerValue, removeHeaders, writeHeader } from './carriers';

/** What comes with an `inject` through the OTel API. */
export interface Injection {
  otelContext: Context;
  /** Where the call's present headers are, since the carrier may only wrap the caller's setter. */
  headers: unknown;
  /** The baggage that the application has put into those. */
  present: Baggage | undefined;
  /** Our own formats have nothing to write, but a user's propagator is asked for every call, as on the SDK. */
  usersOnly?: boolean;
}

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

  remove(carrier: unknown, isStale: (name: string) => boolean): void {
    try {
      if (typeof carrier === 'object' && carrier !== null) removeHeaders(carrier, isStale);
    } catch (error) {
      this.log.failure('Could not remove an older header', error);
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
  /** A user's propagator. Its headers may be no trace's, so an older copy goes only when it writes a new one. */
  readonly isUsers?: boolean;
  /** The baggage headers that it brings with it. */
  readonly baggage: 'uberctx' | 'w3c' | 'none';
  /** Undefined if the format is absent or malformed. A context without ids may hold a state or baggage. */
  read(headers: Headers, access: HeaderAccess): SpanContext | undefined;
  /** Whether it is worth reading, by the `nameBit`s of the carrier and by whether an earlier format had a trace. */
  isWanted?(nameBits: number, hasTrace: boolean, headers: Headers): boolean;
  write(context: SpanContext, carrier: object, access: HeaderAccess, injection: Injection | undefined): void;
  /** Lets a foreign propagator put what only it understands into the caller's OTel context. */
  readInto?(otelContext: Context, headers: Headers, access: HeaderAccess): Context;
}
