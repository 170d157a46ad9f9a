import { normalizeKey } from '../../../src/baggage/baggage';
import { BaggageSetter } from '../../../src/span/baggage-setter';
import { LocalTrace } from '../../../src/context/local-trace';
import { SpanContext } from '../../../src/context/span-context';
import { Metrics } from '../../../src/metrics/metrics';
import { HeaderCodec } from '../../../src/propagation/header-codec';
import { adaptSamplerOrThrow } from '../../../src/sampling/adapt-sampler';
import { Span } from '../../../src/span/span';
import { Tracer } from '../../../src/tracer/tracer';
import { type TagMap, toTagMap, toTags } from '../../../src/values/tags';
import { define, inPart, members } from './define';

members(Span, {
  _operationName: 'operationName',
  _tags: 'tags',
  _logs: 'logs',
  _references: 'references',
  _startTime: 'startMs',
  _duration: 'durationMs',
  _isWriteable: 'isWritable',
  _appendTag: 'appendTag',
  _tracer: [
    (span: Span): unknown => span.tracer(),
    (span: Span, tracer: Tracer): unknown => (span.recorder = tracer.recorder ?? span.recorder),
  ],
  _logger: inPart((span: Span): Span['recorder']['log'] => span.recorder.log, 'target'),
  _baggageSetter: (span: Span): unknown => span.tracer().recorder.baggageSetter,
  _spanContext: [
    (span: Span): unknown => span.context(),
    (span: Span, ids: SpanContext): unknown => (span.ids = ids),
  ],
});
define(Span, {
  _setSamplingPriority(priority: unknown): boolean {
    return this.recorder.applyPriority(this, priority);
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

members(SpanContext, {
  _traceId: 'traceId',
  _spanId: 'spanId',
  _parentId: 'parentId',
  _baggage: 'baggage',
  _debugId: 'debugId',
  _remote: 'remote',
  _samplingState: 'localTrace',
  _flags: 'flags',
});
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
    this.localTrace.setSampled(on);
  },
  _setDebug(on: boolean): void {
    this.localTrace.setDebug(on);
  },
  _setFirehose(on: boolean): void {
    this.localTrace.setFirehose(on);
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

members(LocalTrace, {
  _flags: [
    (trace: LocalTrace): unknown => trace.flags(),
    (trace: LocalTrace, flags: number): void => trace.setFlags(flags),
  ],
  _final: [
    (trace: LocalTrace): unknown => trace.isFinal(),
    (trace: LocalTrace, on: boolean): void => trace.setFinal(on),
  ],
});

members(Tracer, {
  _serviceName: 'serviceName',
  _process: inPart((tracer: Tracer): Tracer['recorder'] => tracer.recorder, 'process'),
  _metrics: inPart((tracer: Tracer): Tracer['recorder'] => tracer.recorder, 'metrics'),
  _baggageSetter: inPart((tracer: Tracer): Tracer['recorder'] => tracer.recorder, 'baggageSetter'),
  _tags: (tracer: Tracer): unknown => toTagMap(tracer.recorder.process.tags),
  _traceId128bit: 'traceId128bit',
  _shareRpcSpan: 'shareRpcSpan',
  _reporter: inPart((tracer: Tracer): Tracer['recorder']['pipeline'] => tracer.recorder.pipeline, 'reporter'),
  _debugThrottler: inPart((tracer: Tracer): Tracer['recorder'] => tracer.recorder, 'throttler'),
  _logger: inPart((tracer: Tracer): Tracer['recorder']['log'] => tracer.recorder.log, 'target'),
  _injectors: inPart((tracer: Tracer): Tracer['codecs'] => tracer.codecs, 'injectors'),
  _extractors: inPart((tracer: Tracer): Tracer['codecs'] => tracer.codecs, 'extractors'),
  _sampler: [
    (tracer: Tracer): unknown => tracer.recorder.sampler,
    (tracer: Tracer, sampler: unknown): unknown => (tracer.recorder.sampler = adaptSamplerOrThrow(sampler)),
  ],
});
define(Tracer, {
  _isDebugAllowed(operation: string): boolean {
    return this.recorder.isDebugAllowed(operation);
  },
  _report(span: Span): void {
    this.recorder.pipeline.report(span);
  },
  _startInternalSpan(
    context: SpanContext,
    name: string,
    startTime: number,
    tags?: TagMap,
    ownTags?: TagMap,
  ): Span {
    const { recorder } = this;
    const span = recorder.create(name, context, startTime);
    recorder.consult(span, undefined, tags ?? undefined);
    recorder.begin(span.addTags(tags ?? {}), undefined, '');
    for (const { key, value } of toTags(ownTags)) span.appendTag(key, value);
    return span;
  },
  toJSON(): object {
    return { _serviceName: this.serviceName };
  },
});

members(Metrics, { _factory: 'factory' });
members(BaggageSetter, { _restrictionManager: 'restrictions' });
members(HeaderCodec, {
  _urlEncoding: inPart((codec: HeaderCodec): HeaderCodec['sideHeaders'] => codec.sideHeaders, 'urlEncoding'),
  _baggagePrefix: inPart(
    (codec: HeaderCodec): HeaderCodec['sideHeaders'] => codec.sideHeaders,
    'baggagePrefix',
  ),
  _contextKey: (codec: HeaderCodec): unknown => codec.wanted[0],
});
