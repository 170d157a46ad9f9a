import type { Context } from '@opentelemetry/api';
import type { SpanContext } from '../span-context';
import type { Headers } from './carriers';

/** What a format needs from the codec that uses it. */
export interface HeaderAccess {
  /** A header's value, or undefined if it is absent, blank or over the length limit. */
  value(headers: Headers, lowerCaseName: string, separator?: string): string | undefined;
  /** Sets a header. A carrier that refuses it loses no other. */
  set(carrier: object, name: string, value: string): void;
  countMalformed(): void;
}

/** One way of putting a trace into headers. Both APIs use the same implementation. */
export interface HeaderFormat {
  /** The headers that it writes. */
  readonly fields: readonly string[];
  /** The headers that it reads, if those are more. */
  readonly readFields?: readonly string[];
  /** Whether baggage travels beside it as `uberctx-` headers. */
  readonly usesJaegerBaggage: boolean;
  /** Undefined if the format is absent or malformed. A context without ids may hold a state or baggage. */
  read(headers: Headers, access: HeaderAccess): SpanContext | undefined;
  /** `otelContext` is the caller's, when the call came through the OTel API. */
  write(context: SpanContext, carrier: object, access: HeaderAccess, otelContext: Context | undefined): void;
  /** Lets a foreign propagator put what only it understands into the caller's OTel context. */
  readInto?(otelContext: Context, headers: Headers, access: HeaderAccess): Context;
}
