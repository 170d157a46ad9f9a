import type { Context, TextMapGetter, TextMapPropagator, TextMapSetter } from '@opentelemetry/api';
import { FORMAT_HTTP_HEADERS } from 'opentracing';
import { Baggage } from '../../src/baggage/baggage';
import { ContextSpan } from '../../src/context/context-span';
import { toSpanContext } from '../../src/context/foreign-contexts';
import type { SpanContext } from '../../src/context/span-context';
import { injectedSpans } from '../../src/parents/injected-spans';
import { findParent } from '../../src/parents/parents';
import { TraceContext } from '../../src/parents/trace-context';
import { HeaderCodec, type Injection } from '../../src/propagation/header-codec';
import { SpanData } from '../../src/span/span-data';
import { isInstrumentation } from '../../src/tracer/otel-spans';
import type { Tracer } from '../../src/tracer/tracer';
import { DEFAULT_SETTER, readThrough, writeThrough } from './carrier-access';
import { fetchHeaders } from './fetch-requests';
import { findInjected, noteRewritten } from './injected-headers';

const HTTP_HEADERS = FORMAT_HTTP_HEADERS;

/** Gives OTel code the tracer's own HTTP header codec, so that both APIs read and write the same headers. */
export class TracerPropagator implements TextMapPropagator {
  constructor(private readonly tracer: Tracer) {}

  inject(given: Context, carrier: unknown, setter: TextMapSetter = DEFAULT_SETTER): void {
    const context = TraceContext.from(given);
    if (context.isSuppressed || this.tracer.disabled) return;
    const { span } = context;
    const own = span instanceof SpanData ? span : undefined;
    const byInstrumentation = isInstrumentation(own?.otelScope);
    const headers = fetchHeaders() ?? carrier;
    const injected = findInjected(
      this.tracer.codecs,
      headers,
      own?.ids ?? toSpanContext(span),
      byInstrumentation,
    );
    const adopts = injected !== undefined && own?.spanStage === 'waiting';
    if (adopts) own.recorder.settle(own, injected);

    const ids = findParent(undefined, false, context, span);
    // A span that can no longer move must not take the call out of its trace.
    if (ids === undefined || injected?.trace?.equals(ids.trace) === false) return;
    if (adopts) noteRewritten(headers as object, ids, injected);
    else if (own !== undefined && !byInstrumentation) injectedSpans.add(ids.span, 'opentelemetry');
    if (adopts) this.tracer.recorder.usage?.countDoubledCall(injected, own);
    this.write(ids, carrier, setter, { otelContext: given, headers, present: injected?.currentBaggage() });
  }

  extract(given: Context, carrier: unknown, getter?: TextMapGetter): Context {
    const { codecs, recorder, disabled } = this.tracer;
    if (disabled) return given;
    const extractor = codecs.extractors[HTTP_HEADERS];
    const codec = extractor instanceof HeaderCodec ? extractor : undefined;
    const headers = readThrough(carrier, getter, codec?.wanted ?? []);
    recorder.usage?.countHeaders(HTTP_HEADERS, headers);
    const ids = codecs.extract(HTTP_HEADERS, headers)?.markRemote();
    if (ids === undefined) return given;
    ids.setBaggage(ids.currentBaggage()?.viaOtel());

    // As for `childOf: tracer.extract(…)`, a span that an instrumentation has started for this request stays.
    const outer = TraceContext.from(given);
    const active = outer.span;
    const parent = findParent(ids, true, outer, active) ?? ids;
    const stays = parent.isValid && parent.span !== ids.span;
    const span = stays ? active : ids.isValid ? new ContextSpan(ids) : undefined;
    const earlier = stays || active === undefined ? outer.baggageFor(toSpanContext(active)) : undefined;
    const baggage =
      stays || earlier === undefined
        ? parent.currentBaggage()
        : earlier.with(ids.currentBaggage() ?? Baggage.EMPTY);
    return TraceContext.from(codec?.readInto(given, headers) ?? given).withStart(span, baggage, ids);
  }

  fields(): string[] {
    const injector = this.tracer.codecs.injectors[HTTP_HEADERS];
    return injector instanceof HeaderCodec ? injector.fields() : [];
  }

  private write(ids: SpanContext, carrier: unknown, setter: TextMapSetter, injection: Injection): void {
    const { codecs, recorder } = this.tracer;
    // A user's own injector expects a plain object.
    const isDirect = setter === DEFAULT_SETTER && codecs.injectors[HTTP_HEADERS] instanceof HeaderCodec;
    const written: Record<string, string> = {};
    codecs.inject(ids, HTTP_HEADERS, isDirect ? carrier : written, injection);
    if (!isDirect) writeThrough(carrier, setter, Object.entries(written), recorder.log);
  }
}
