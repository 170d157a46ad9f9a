import { BaggageSetter } from '../../../src/baggage/baggage-setter';
import { normalizeKey } from '../../../src/baggage/baggage';
import { Metrics } from '../../../src/metrics/metrics';
import { OtelSpanFace } from '../../../src/span/span-face';
import { HeaderCodec } from '../../../src/propagation/header-codec';
import { adaptSamplerOrThrow } from '../../../src/sampling/adapt-sampler';
import { Span } from '../../../src/span/span';
import { SpanContext } from '../../../src/context/span-context';
import { type TagMap, toTagMap, toTags } from '../../../src/values/tags';
import { Tracer } from '../../../src/tracer/tracer';
import { alias, define } from './define';

alias(
  Span,
  `_operationName _tags _logs _references _startTime:startMs _duration:durationMs _tracer:owner
   _logger:owner.log.target _baggageSetter:owner.baggageSetter _isWriteable:isWritable _appendTag
   _setSamplingPriority:applyPriority`,
);
define(Span, {
  get _spanContext(): SpanContext {
    return this.context();
  },
  set _spanContext(context: SpanContext) {
    this.context();
    this.ids = context;
  },
  _normalizeBaggageKey: normalizeKey,
  // Without the tracer behind it, whose reporter holds credentials.
  toJSON(): object {
    const {
      operationName: _operationName,
      startMs: _startTime,
      durationMs: _duration,
      tags: _tags,
      logs: _logs,
    } = this;
    return { _operationName, _spanContext: this.context(), _startTime, _duration, _tags, _logs };
  },
});

// Old code keeps notes of its own on a span, under names such as `name` and `startTime`.
for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(OtelSpanFace.prototype))) {
  if (get === undefined) continue;
  Object.defineProperty(OtelSpanFace.prototype, name, {
    get,
    set(value: unknown): void {
      Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
    },
  });
}

alias(SpanContext, `_traceId _spanId _parentId _baggage _debugId _remote _samplingState:state _flags`);
for (const id of ['traceId', 'spanId', 'parentId'] as const) {
  define(SpanContext, {
    get [`_${id}Str`](): unknown {
      return this[`${id}Str`];
    },
    // Old code clears this cache after it has set the bytes.
    set [`_${id}Str`](text: unknown) {
      if (typeof text === 'string') this[id] = text;
    },
  });
}
define(SpanContext, {
  _setSampled(on: boolean): void {
    this.state.setSampled(on);
  },
  _setDebug(on: boolean): void {
    this.state.setDebug(on);
  },
  _setFirehose(on: boolean): void {
    this.state.setFirehose(on);
  },
  _setRemote(on: boolean): void {
    this.remote = on;
  },
  // Loggers print contexts, and parsers look for these keys.
  toJSON(): object {
    const { traceIdStr: _traceIdStr, spanIdStr: _spanIdStr, parentIdStr: _parentIdStr, flags: _flags } = this;
    return { _traceIdStr, _spanIdStr, _parentIdStr, _baggage: this.baggage, _samplingState: { _flags } };
  },
});

alias(
  Tracer,
  `_serviceName _process _metrics _baggageSetter _traceId128bit _shareRpcSpan _reporter:pipeline.reporter
   _debugThrottler:throttler _logger:log.target _injectors:codecs.injectors _extractors:codecs.extractors
   _isDebugAllowed`,
);
define(Tracer, {
  get _sampler(): unknown {
    return this.sampler;
  },
  set _sampler(sampler: unknown) {
    this.sampler = adaptSamplerOrThrow(sampler);
  },
  get _tags(): TagMap {
    return toTagMap(this.process.tags);
  },
  _report(span: Span): void {
    this.pipeline.report(span);
  },
  _startInternalSpan(
    context: SpanContext,
    name: string,
    startTime: number,
    tags?: TagMap,
    ownTags?: TagMap,
  ): Span {
    const span = new Span(this, name, context, startTime);
    this.beginSpan(span, undefined, tags ?? undefined, false);
    for (const { key, value } of toTags(ownTags)) span.appendTag(key, value);
    return span;
  },
  toJSON(): object {
    return { _serviceName: this.serviceName };
  },
});

alias(Metrics, '_factory');
alias(BaggageSetter, '_restrictionManager:restrictions');
alias(
  HeaderCodec,
  '_urlEncoding:jaegerHeaders.urlEncoding _baggagePrefix:jaegerHeaders.baggagePrefix _contextKey:wanted.0',
);
