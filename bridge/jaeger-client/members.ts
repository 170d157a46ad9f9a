// jaeger-client's undocumented members, as accessors on our classes. The core uses none of them.
import { InMemoryReporter, LoggingReporter } from '../../exporters/reporters/basic-reporters';
import { CompositeReporter } from '../../exporters/reporters/composite-reporter';
import { RemoteReporter } from '../../exporters/reporters/remote-reporter';
import { HTTPSender } from '../../exporters/senders/http-sender';
import { UDPSender } from '../../exporters/senders/udp-sender';
import type { HTTPTransport } from '../../exporters/transports/http-transport';
import type { UDPTransport } from '../../exporters/transports/udp-transport';
import { BaggageSetter } from '../../src/baggage/baggage-setter';
import { normalizeKey } from '../../src/baggage/baggage';
import { Metrics } from '../../src/metrics/metrics';
import { OtelSpanFace } from '../../src/otel/span-face';
import { HeaderCodec } from '../../src/propagation/header-codec';
import { adaptSamplerOrThrow } from '../../src/sampling/adapt-sampler';
import {
  ConstSampler,
  GuaranteedThroughputSampler,
  ProbabilisticSampler,
  RateLimitingSampler,
} from '../../src/sampling/basic-samplers';
import { PerOperationSampler } from '../../src/sampling/per-operation-sampler';
import { RemoteSampler } from '../../src/sampling/remote-sampler';
import { RemoteThrottler } from '../../src/sampling/remote-throttler';
import { Span } from '../../src/span';
import { SpanContext } from '../../src/span-context';
import { type TagMap, toTagMap, toTags } from '../../src/tags';
import { Tracer } from '../../src/tracer';

type Class = { prototype: object };

function define<T extends object>(target: { prototype: T }, members: object & ThisType<T>): void {
  for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(members))) {
    Object.defineProperty(target.prototype, name, { ...descriptor, enumerable: false });
  }
}

/** Each entry is `old` for a member that only lost its underscore, or `old:path.to.new`. */
function alias(target: Class, entries: string): void {
  for (const entry of entries.trim().split(/\s+/)) {
    const [name, path = name.slice(1)] = entry.split(':');
    const steps = path.split('.');
    const last = steps.pop() as string;
    const holder = (self: TagMap): TagMap | undefined =>
      steps.reduce((object: TagMap | undefined, step: string): TagMap => object?.[step] as TagMap, self);
    Object.defineProperty(target.prototype, name, {
      configurable: true,
      get(): unknown {
        return holder(this)?.[last];
      },
      set(value: unknown): void {
        Reflect.set(holder(this) ?? {}, last, value);
      },
    });
  }
}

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

alias(InMemoryReporter, '_spans _process');
alias(LoggingReporter, '_logger:log.target');
alias(CompositeReporter, '_reporters');
alias(
  RemoteReporter,
  '_sender _process _metrics _bufferFlushInterval _logger:log.target _intervalHandle:timer',
);

alias(
  UDPSender,
  `_process _logger:log.target _maxPacketSize:maxPayloadBytes _host:courier.transport.host
   _port:courier.transport.port _socketType:courier.transport.socketType`,
);
define(UDPSender, {
  get _client(): unknown {
    const transport = this.courier.transport as UDPTransport;
    return transport.socketFor(transport.host);
  },
});
alias(
  HTTPSender,
  `_process _logger:log.target _maxSpanBatchSize _timeoutMs:courier.transport.timeoutMs _url:courier.transport.url
   _httpOptions:courier.transport.request _httpAgent:courier.transport.request.agent`,
);
for (const [index, name] of ['_username', '_password'].entries()) {
  define(HTTPSender, {
    get [name](): string | undefined {
      const { authorization } = (this.courier.transport as HTTPTransport).request.headers as TagMap;
      const basic = /^Basic (.*)/.exec(String(authorization))?.[1] ?? '';
      return /^([^:]*):(.*)/s.exec(Buffer.from(basic, 'base64').toString())?.[index + 1];
    },
  });
}

alias(ConstSampler, '_decision');
alias(ProbabilisticSampler, '_samplingRate');
alias(RateLimitingSampler, '_maxTracesPerSecond _rateLimiter');
alias(GuaranteedThroughputSampler, '_probabilisticSampler _lowerBoundSampler');
alias(PerOperationSampler, '_maxOperations _defaultSampler _defaultLowerBound');
define(PerOperationSampler, {
  get _samplersByOperation(): object {
    return Object.fromEntries(this.samplers);
  },
});
alias(
  RemoteSampler,
  `_sampler _serviceName _refreshInterval _maxOperations _onSamplerUpdate _metrics _logger:log.target
   _host:poller.host _port:poller.port _samplingPath:poller.path _refreshSamplingStrategy:refresh
   _handleSamplingServerResponse:onReply`,
);
alias(
  RemoteThrottler,
  `_serviceName _credits _uuid _refreshIntervalMs _onCreditsUpdate _metrics _logger:log.target
   _host:poller.host _port:poller.port _refreshCredits:refresh _fetchCredits:fetch _incrementCredits:addCredits`,
);
