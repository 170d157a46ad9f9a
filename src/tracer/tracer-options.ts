import type { Context } from '@opentelemetry/api';
import type * as opentracing from 'opentracing';
import type { BaggageRestrictionManager } from '../baggage/restrictions';
import type { SpanLike } from '../context/foreign-contexts';
import type { Limits } from '../limits/limits';
import type { Logger } from '../runtime/logger';
import type { Metrics, MetricsFactory } from '../metrics/metrics';
import type { IdGenerator, Resource, SpanProcessor } from '../otel-types';
import type { Propagator } from '../propagation/propagators';
import type { Throttler } from '../sampling/throttlers';

export interface TracerOptions {
  /** Process tags, which are also the OTel resource. */
  tags?: object;
  /** More process tags. Spans wait up to five seconds for its slow attributes. `tags` win over it. */
  resource?: Resource;
  /** Makes the ids of the spans of both APIs. */
  idGenerator?: IdGenerator;
  logger?: Logger;
  metrics?: Metrics | MetricsFactory;
  traceId128bit?: boolean;
  /** A server span takes the id of the client span, as in Zipkin. */
  shareRpcSpan?: boolean;
  /** More destinations, for spans of both APIs. */
  spanProcessors?: SpanProcessor[];
  /** All are written; the first that is found is read. Default `['jaeger']`. */
  propagators?: Propagator[];
  /** Another name for `uber-trace-id`. */
  contextKey?: string;
  /** Another prefix than `uberctx-`. */
  baggagePrefix?: string;
  /** Another name for `jaeger-baggage`. */
  baggageHeader?: string;
  /** Another name for `jaeger-debug-id`, or false to ignore that header. */
  debugHeader?: string | false;
  debugThrottler?: Throttler;
  baggageRestrictionManager?: BaggageRestrictionManager;
  limits?: Partial<Limits>;
  rpcMetrics?: boolean;
  /** Later endpoints are counted as `other`. Default 200. */
  maxRpcEndpoints?: number;
  /** How long `flush` and `close` wait. Default 10000. */
  flushTimeoutMs?: number;
  /** Collect what `migrationReport()` returns; `'print'` also prints it, each minute and at the end. */
  migrationReport?: boolean | 'print';
}

export interface StartSpanOptions {
  childOf?: SpanLike | Context | null | undefined;
  references?: opentracing.Reference[];
  tags?: object;
  /** Epoch milliseconds; a fraction is kept. */
  startTime?: number;
  /** Do not take the active span as the parent. */
  ignoreActiveSpan?: boolean;
}
