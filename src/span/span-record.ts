import {
  type Context,
  type HrTime,
  type SpanKind,
  type SpanStatus,
  SpanStatusCode,
} from '@opentelemetry/api';
import type { SpanReference } from '../context/references';
import type { SpanContext } from '../context/span-context';
import type { InstrumentationScope, TimedEvent } from '../otel-types';
import type { Limiter } from '../limits/limits';
import type { Log, Tag } from '../values/tags';

export const KIND_TAG = 'span.kind';
export const ERROR_TAG = 'error';
export const SAMPLING_PRIORITY = 'sampling.priority';

/** The `span.kind` tag of each OTel kind, by its number. */
export const KIND_NAMES: readonly string[] = ['internal', 'server', 'client', 'producer', 'consumer'];

// The API exports its enums through getters, which are slow enough to show on every span.
export const [INTERNAL, SERVER, CLIENT, PRODUCER, CONSUMER]: SpanKind[] = [0, 1, 2, 3, 4];
export const { UNSET, OK, ERROR } = SpanStatusCode;

/** How many of each were refused at a limit. */
export interface Dropped {
  tags: number;
  logs: number;
  references: number;
}

/** What a span holds, as it was given. Jaeger's and OTel's forms are both derived from it. */
export interface SpanRecord {
  ids: SpanContext;
  operationName: string;
  startMs: number;
  durationMs: number | undefined;
  /** The times that OTel code gave, which have nanoseconds. */
  exactStart: HrTime | undefined;
  exactEnd: HrTime | undefined;
  /** Tags and attributes, in the order set. A tag's key may repeat, and its value may be anything. */
  recordedTags: Tag[];
  recordedLogs: (Log | TimedEvent)[];
  recordedReferences: SpanReference[];
  recordedKind: SpanKind;
  recordedStatus: SpanStatus | undefined;
  /** What OpenTracing's tags `span.kind` and `error` last said. While set, those tags are no attributes. */
  kindByTag: SpanKind | undefined;
  statusByTag: SpanStatusCode | undefined;
  /** Set if the span was started through the OTel API. */
  otelScope: InstrumentationScope | undefined;
  dropped: Dropped | undefined;
}

/** What a sampler or a reporter may read of a span. */
export interface ReadonlySpan {
  readonly serviceName: string;
  readonly operationName: string;
  readonly startMs: number;
  readonly durationMs: number | undefined;
  readonly tags: readonly Tag[];
  readonly logs: readonly Log[];
  readonly references: readonly SpanReference[];
  readonly kind: SpanKind;
  context(): SpanContext;
  /** @internal */ readonly limiter: Limiter;
  /** @internal */ readonly otelScope: InstrumentationScope | undefined;
  /** @internal The OTel context that it is being started in. */
  readonly startContext: Context | undefined;
}

export function isLog(entry: Log | TimedEvent): entry is Log {
  return 'fields' in entry;
}

export function kindOfTag(value: unknown): SpanKind | undefined {
  if (value === 'server') return SERVER;
  if (value === 'client') return CLIENT;
  const kind = KIND_NAMES.indexOf(value as string);
  return kind < 0 ? undefined : kind;
}

export function statusOfTag(value: unknown): SpanStatusCode | undefined {
  if (value === true || value === 'true') return ERROR;
  return value === false || value === 'false' ? OK : undefined;
}

/** Whether a tag stands for the span's kind or status, and so is no attribute. */
export function isFieldTag(span: SpanRecord, { key, value }: Tag): boolean {
  if (key === KIND_TAG) return span.kindByTag !== undefined && kindOfTag(value) !== undefined;
  return key === ERROR_TAG && span.statusByTag !== undefined && statusOfTag(value) !== undefined;
}
