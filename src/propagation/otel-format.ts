import {
  type BaggageEntry,
  type Context,
  propagation,
  ROOT_CONTEXT,
  type TextMapPropagator,
  trace,
} from '@opentelemetry/api';
import { toSpanContext } from '../context/foreign-contexts';
import { toEntries } from '../baggage/baggage-bridge';
import { toOtelSpanContext } from '../context/otel-span-contexts';
import { SpanContext } from '../context/span-context';
import type { Headers } from './carriers';
import type { HeaderAccess, HeaderFormat } from './header-format';

// Lists whose repeats add up. Of any other repeated header the first counts.
const LIST_HEADERS = new Set(['baggage', 'tracestate']);

/** Any OTel propagator as a format, so that W3C is parsed by OpenTelemetry's own code. */
export class OtelFormat implements HeaderFormat {
  readonly fields: readonly string[];
  readonly usesJaegerBaggage = false;

  constructor(private readonly propagator: TextMapPropagator) {
    this.fields = propagator.fields?.() ?? [];
  }

  read(headers: Headers, access: HeaderAccess): SpanContext | undefined {
    const extracted = this.readInto(ROOT_CONTEXT, headers, access);
    const context = toSpanContext(trace.getSpanContext(extracted));
    if (
      context === undefined &&
      this.fields.includes('traceparent') &&
      access.value(headers, 'traceparent')
    ) {
      access.countMalformed();
    }
    const entries = propagation.getBaggage(extracted)?.getAllEntries();
    if (entries === undefined) return context;
    const items = entries.map(([key, entry]: [string, BaggageEntry]): [string, string] => [key, entry.value]);
    return (context ?? new SpanContext()).withBaggage(Object.fromEntries(items));
  }

  readInto(otelContext: Context, headers: Headers, access: HeaderAccess): Context {
    return this.propagator.extract(otelContext, headers, {
      keys: (): string[] => Object.keys(headers).map((name: string): string => name.toLowerCase()),
      get(_headers: Headers, given: string): string | undefined {
        const name = given.toLowerCase();
        const value = access.value(headers, name, LIST_HEADERS.has(name) ? ',' : undefined);
        return name === 'traceparent' ? value?.split(',', 1)[0].trim().toLowerCase() : value;
      },
    });
  }

  write(context: SpanContext, carrier: object, access: HeaderAccess, callers: Context = ROOT_CONTEXT): void {
    let otelContext = context.isValid
      ? trace.setSpanContext(callers, toOtelSpanContext(context))
      : trace.deleteSpan(callers);
    if (context.items !== undefined) {
      const entries: [string, BaggageEntry][] = [];
      // The W3C propagator throws on a lone surrogate, and the other items would go with it.
      for (const [key, entry] of toEntries(context.items, propagation.getBaggage(callers))) {
        entries.push([key.toWellFormed(), { ...entry, value: entry.value.toWellFormed() }]);
      }
      otelContext = propagation.setBaggage(
        otelContext,
        propagation.createBaggage(Object.fromEntries(entries)),
      );
    }
    this.propagator.inject(otelContext, carrier, {
      set(_carrier: object, name: string, value: string): void {
        if (value !== '' || name !== 'tracestate') access.set(carrier, name, value);
      },
    });
  }
}
