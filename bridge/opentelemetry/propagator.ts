import {
  type Context,
  defaultTextMapGetter,
  defaultTextMapSetter,
  propagation,
  type TextMapGetter,
  type TextMapPropagator,
  type TextMapSetter,
  trace,
  TraceFlags,
} from '@opentelemetry/api';
import { FORMAT_HTTP_HEADERS } from 'opentracing';
import { DEBUG_MASK, SAMPLED_MASK } from '../../src/constants';
import { DEFAULT_LIMITER } from '../../src/values/limits';
import { SafeLogger } from '../../src/runtime/logger';
import { toEntries } from '../../src/baggage/baggage-bridge';
import { EXTRACTED, parentIn } from '../../src/parents/parents';
import { toOtelSpanContext } from '../../src/context/otel-span-contexts';
import { type Headers, readCarrier, writeHeader } from '../../src/propagation/carriers';
import { Codecs } from '../../src/propagation/codecs';
import { HeaderCodec } from '../../src/propagation/header-codec';
import { isSuppressed } from '../../src/runtime/untraced';
import { SamplingState } from '../../src/context/local-trace';
import { SpanContext } from '../../src/context/span-context';
import type { Tracer } from '../../src/tracer/tracer';

type Source = Pick<Tracer, 'codecs' | 'log' | 'usage' | 'disabled'>;

/** Gives OTel code the tracer's own HTTP header codec, so that both APIs read and write the same headers. */
export class BridgePropagator implements TextMapPropagator {
  /** @internal */
  constructor(private readonly source: Source) {}

  inject(context: Context, carrier: unknown, setter: TextMapSetter = defaultTextMapSetter): void {
    const ids = this.source.disabled || isSuppressed(context) ? undefined : this.idsToInject(context);
    if (ids === undefined) return;
    const headers: Record<string, string> = {};
    this.source.codecs.inject(ids, FORMAT_HTTP_HEADERS, headers, context);
    for (const [name, value] of Object.entries(headers)) {
      try {
        if (setter === defaultTextMapSetter) writeHeader(carrier as object, name, value);
        else setter.set(carrier, name, value);
      } catch (error) {
        this.source.log.failure('Could not write a header', error);
      }
    }
  }

  extract(context: Context, carrier: unknown, getter: TextMapGetter = defaultTextMapGetter): Context {
    const { codecs, usage, disabled } = this.source;
    if (disabled) return context;
    const extractor = codecs.extractors[FORMAT_HTTP_HEADERS];
    const codec = extractor instanceof HeaderCodec ? extractor : undefined;
    const reader = {
      keys: (): string[] => getter.keys(carrier),
      get: (name: string): unknown => getter.get(carrier, name),
    };
    const headers: Headers = readCarrier(
      getter === defaultTextMapGetter ? carrier : reader,
      codec?.wanted ?? [],
    );
    usage?.countHeaders(FORMAT_HTTP_HEADERS, headers);

    const ids = codecs.extract(FORMAT_HTTP_HEADERS, headers);
    if (ids === null) return context;
    let extracted = (codec?.readInto(context, headers) ?? context).setValue(EXTRACTED, ids);
    if (ids.items !== undefined) {
      ids.inheritedItems = ids.items;
      const entries = toEntries(ids.items, propagation.getBaggage(extracted));
      const earlier = propagation.getBaggage(context)?.getAllEntries() ?? [];
      extracted = propagation.setBaggage(
        extracted,
        propagation.createBaggage(Object.fromEntries([...earlier, ...entries])),
      );
    }
    return ids.isValid ? trace.setSpanContext(extracted, toOtelSpanContext(ids)) : extracted;
  }

  fields(): string[] {
    const injector = this.source.codecs.injectors[FORMAT_HTTP_HEADERS];
    return injector instanceof HeaderCodec ? injector.fields() : [];
  }

  /** @internal */
  protected idsToInject(context: Context): SpanContext | undefined {
    return parentIn(context);
  }
}

export interface JaegerPropagatorOptions {
  /** Another name for `uber-trace-id`. */
  customTraceHeader?: string;
  /** Another prefix than `uberctx`, without the dash. */
  customBaggageHeaderPrefix?: string;
  /** Another name for `jaeger-debug-id`, or false to ignore that header. */
  debugHeader?: string | false;
}

/** Jaeger's headers for a plain OTel SDK. A string names the trace header. */
export class JaegerPropagator extends BridgePropagator {
  constructor(given: JaegerPropagatorOptions | string = {}) {
    const options = typeof given === 'string' ? { customTraceHeader: given } : given;
    const log = new SafeLogger(undefined);
    const names = {
      contextKey: options.customTraceHeader,
      baggagePrefix: options.customBaggageHeaderPrefix?.replace(/(?<=[^-])$/, '-'),
      debugHeader: options.debugHeader,
    };
    super({ codecs: new Codecs(names, DEFAULT_LIMITER, log), log, usage: undefined, disabled: false });
  }

  override extract(context: Context, carrier: unknown, getter?: TextMapGetter): Context {
    const extracted = super.extract(context, carrier, getter);
    const ids = extracted.getValue(EXTRACTED);
    const parent = trace.getSpanContext(extracted);
    // A stock sampler knows nothing of the debug id, but follows a sampled parent.
    if (ids instanceof SpanContext && ids.isValid && ids.debugId && parent)
      parent.traceFlags = TraceFlags.SAMPLED;
    return extracted;
  }

  /** @internal The stock SDK drops the debug flag and the id's width. The extracted context still has them. */
  protected override idsToInject(context: Context): SpanContext | undefined {
    const ids = parentIn(context);
    const received = context.getValue(EXTRACTED);
    if (ids === undefined || !(received instanceof SpanContext) || !received.trace?.equals(ids.trace))
      return ids;
    const restored = ids.withBaggage(ids.items);
    restored.trace = received.trace;
    restored.state = new SamplingState(undefined);
    if ((trace.getSpanContext(context)?.traceFlags ?? 0) & TraceFlags.SAMPLED) {
      const unjudgedDebugId = received.debugId !== '' && received.state.debugId === '';
      restored.flags = SAMPLED_MASK | ids.flags | received.flags | (unjudgedDebugId ? DEBUG_MASK : 0);
    }
    return restored;
  }
}
