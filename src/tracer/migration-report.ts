import { FORMAT_BINARY } from 'opentracing';
import type { Id } from '../context/id';
import type { LocalTrace } from '../context/local-trace';
import type { SpanContext } from '../context/span-context';
import { CLIENT, CONSUMER, PRODUCER, type ReadonlySpan, SERVER } from '../span/span-record';
import { callSite } from './call-site';
import { headerValue, readCarrier } from '../propagation/carriers';
import { cutText } from '../values/tags';

type Api = 'opentracing' | 'opentelemetry';

export interface OperationUsage {
  api: Api;
  operation: string;
  spans: number;
  /** `file:line` of the OpenTracing calls that start it. */
  sites: string[];
}

/** Old code and an instrumentation that both trace the same requests or calls. One of them can go. */
export interface DoubledSpans {
  /** Of the OpenTracing span. */
  operation: string;
  /** `file:line` of the OpenTracing calls that start it. */
  sites: string[];
  /** The OTel span's scope, or its name where an application's own SDK does not tell that. */
  instrumentation: string;
  spans: number;
}

export interface MigrationReport {
  service: string;
  spans: Record<Api, number>;
  /** Most spans first. Past 1,000 operations of an API, the rest are counted as `(other)`. */
  operations: OperationUsage[];
  /** Most spans first. */
  doubled: DoubledSpans[];
  /** For each format, the extractions in which it was present, whether or not it is configured. */
  headers: Record<'jaeger' | 'b3' | 'b3multi' | 'tracecontext' | 'binary' | 'none', number>;
  /** Extractions that had `uber-trace-id` and no `traceparent`. At zero, `uber-trace-id` can go. */
  jaegerOnly: number;
}

const MAX_OPERATIONS = 1000;
const MAX_NAME_LENGTH = 200;
const MAX_SITES = 5;
const MAX_CALLS = 10_000;
// A stack trace costs as much as ten spans, so only the first spans and then one in a hundred take one.
const ALWAYS_LOCATED = 20;
const LOCATE_EVERY = 100;

function sourceOf(span: ReadonlySpan): string {
  return cutText(span.otelScope?.name || span.operationName, MAX_NAME_LENGTH);
}

/** Counts spans by API and operation, and incoming headers by format. */
export class UsageRecorder {
  private readonly operations: Record<Api, Map<string, OperationUsage>> = {
    opentracing: new Map(),
    opentelemetry: new Map(),
  };
  private readonly headers = { jaeger: 0, b3: 0, b3multi: 0, tracecontext: 0, binary: 0, none: 0 };
  private readonly headerOf: Record<string, string>;
  private jaegerOnly = 0;
  private readonly doubled = new Map<string, Omit<DoubledSpans, 'sites'>>();
  /** The instrumentation that has started each trace's span for a request. */
  private readonly servers = new WeakMap<LocalTrace, string>();
  private readonly started = new WeakMap<Id, { span: ReadonlySpan; operation: string }>();
  /** The operations of the client spans that were injected lately, by id. */
  private readonly calls = new Map<string, string>();

  constructor(
    private readonly service: string,
    traceHeader: string,
  ) {
    this.headerOf = { jaeger: traceHeader, b3: 'b3', b3multi: 'x-b3-traceid', tracecontext: 'traceparent' };
  }

  /** Answers with the operation under which it was counted. */
  private countSpan(api: Api, name: string): string {
    const known = this.operations[api];
    let operation = cutText(name, MAX_NAME_LENGTH);
    if (!known.has(operation) && known.size >= MAX_OPERATIONS) operation = '(other)';
    const usage = known.get(operation) ?? { api, operation, spans: 0, sites: [] };
    known.set(operation, usage);
    usage.spans++;
    const locate = usage.spans <= ALWAYS_LOCATED || usage.spans % LOCATE_EVERY === 0;
    const site = api === 'opentracing' && locate && usage.sites.length < MAX_SITES ? callSite() : undefined;
    if (site !== undefined && !usage.sites.includes(site)) usage.sites.push(site);
    return operation;
  }

  private countDoubled(operation: string | undefined, instrumentation: string | undefined): void {
    if (operation === undefined || instrumentation === undefined) return;
    const key = `${operation}\n${instrumentation}`;
    const pair = this.doubled.get(key) ?? { operation, instrumentation, spans: 0 };
    if (pair.spans++ === 0 && this.doubled.size < MAX_OPERATIONS) this.doubled.set(key, pair);
  }

  /** `joinedRequest` says that it was started for a request, and went under a span for that same request. */
  countOpenTracingSpan(span: ReadonlySpan, joinedRequest: boolean): void {
    const operation = this.countSpan('opentracing', span.operationName);
    const { span: id, localTrace } = span.context();
    if (id !== undefined) this.started.set(id, { span, operation });
    if (joinedRequest) this.countDoubled(operation, this.servers.get(localTrace));
  }

  countOtelSpan(span: ReadonlySpan): void {
    this.countSpan('opentelemetry', span.operationName);
    const { localTrace } = span.context();
    if ((span.kind === SERVER || span.kind === CONSUMER) && !this.servers.has(localTrace))
      this.servers.set(localTrace, sourceOf(span));
  }

  noteInjected(ids: SpanContext | undefined): void {
    const started = ids?.span && this.started.get(ids.span);
    if (started === undefined || (started.span.kind !== CLIENT && started.span.kind !== PRODUCER)) return;
    this.calls.set(String(ids?.span?.toPadded()), started.operation);
    if (this.calls.size > MAX_CALLS) this.calls.delete(this.calls.keys().next().value as string);
  }

  countDoubledCall(injected: SpanContext, span: ReadonlySpan): void {
    this.countDoubled(this.calls.get(String(injected.span?.toPadded())), sourceOf(span));
  }

  countHeaders(format: string, carrier: unknown): void {
    if (format === FORMAT_BINARY) return void this.headers.binary++;
    const headers = readCarrier(carrier, Object.values(this.headerOf));
    const found = Object.keys(this.headerOf).filter((name: string): boolean =>
      Boolean(headerValue(headers, this.headerOf[name])),
    );
    for (const name of found.length > 0 ? found : ['none']) this.headers[name as keyof typeof this.headers]++;
    if (found.includes('jaeger') && !found.includes('tracecontext')) this.jaegerOnly++;
  }

  report(): MigrationReport {
    const list = (api: Api): OperationUsage[] => structuredClone([...this.operations[api].values()]);
    const total = (api: Api): number =>
      list(api).reduce((sum: number, usage: OperationUsage): number => sum + usage.spans, 0);
    return {
      service: this.service,
      spans: { opentracing: total('opentracing'), opentelemetry: total('opentelemetry') },
      operations: [...list('opentracing'), ...list('opentelemetry')].sort(
        (a: OperationUsage, b: OperationUsage): number => b.spans - a.spans,
      ),
      doubled: [...this.doubled.values()]
        .map((pair): DoubledSpans => ({
          ...pair,
          sites: [...(this.operations.opentracing.get(pair.operation)?.sites ?? [])],
        }))
        .sort((a: DoubledSpans, b: DoubledSpans): number => b.spans - a.spans),
      headers: { ...this.headers },
      jaegerOnly: this.jaegerOnly,
    };
  }
}
