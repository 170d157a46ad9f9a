import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Context, ROOT_CONTEXT, SpanKind, trace } from '@opentelemetry/api';
import { FORMAT_HTTP_HEADERS, type Span, type Tracer } from 'opentracing';
import { activeContext, runInContext } from '../../src/otel/active-context';
import { headerValue } from '../../src/propagation/carriers';
import { settingError } from '../../src/setting-values';
import type { TagMap } from '../../src/tags';
import { peerAddressTag } from './outbound';
import { contextFor, recordError, runHook, tracerOf } from './tracing-scope';

export interface ServerTracingOptions {
  /** Default: OpenTracing's global tracer. */
  tracer?: Tracer;
  /** Paths, or patterns of paths, that get no span. Default `['/status', '/metrics']`. */
  ignorePaths?: (string | RegExp)[];
  /** The first of these headers that is present gives `peer.service`. Default `['x-caller-name']`. */
  callerHeaders?: string[];
  /** For `node:http`, which knows no routes: the route of a request, such as `/users/:id`. */
  route?(request: IncomingMessage): string | undefined;
  /** Runs after the span has started. */
  onRequest?(span: Span, request: IncomingMessage): unknown;
  /** Runs before the span finishes. */
  onResponse?(span: Span, request: IncomingMessage, response: ServerResponse): unknown;
}

/** The span of one request. */
export class TracedRequest {
  readonly context: Context;
  failed = false;

  constructor(readonly span: Span) {
    this.context = contextFor(span);
  }

  run<T>(work: () => T): T {
    return runInContext(this.context, work);
  }

  recordError(error: unknown): void {
    // An error that stands for a 4xx reply is the caller's fault, and is only logged.
    const { status, statusCode = status } = Object(error) as { status?: unknown; statusCode?: unknown };
    if (Number(statusCode) < 500) this.span.log({ event: 'error', 'error.object': error });
    else {
      recordError(this.span, error);
      this.failed = true;
    }
  }

  /** Listeners of the request and the response would otherwise run in the connection's context. */
  bind(emitter: EventEmitter): void {
    const emit = emitter.emit.bind(emitter);
    emitter.emit = (event: string, ...args: unknown[]): boolean =>
      this.run((): boolean => emit(event, ...args));
  }
}

const tracedRequests = new WeakMap<IncomingMessage, TracedRequest>();

export function tracedRequestOf(request: IncomingMessage): TracedRequest | undefined {
  return tracedRequests.get(request);
}

function listSetting<T>(name: string, value: T[] | undefined, fallback: T[]): T[] {
  if (value !== undefined && !Array.isArray(value)) throw settingError(name, value, 'a list');
  return value ?? fallback;
}

function withoutTrailingSlash(path: string): string {
  return path.length > 1 && path.endsWith('/') ? path.slice(0, -1) : path;
}

/** A server or a connection that was made inside some span keeps that span active for all its requests. */
function isInsideServerSpan(): boolean {
  const active = trace.getSpan(activeContext()) as { kind?: SpanKind; ended?: boolean } | undefined;
  return active?.kind === SpanKind.SERVER && !active.ended;
}

/** What the adapters for `node:http`, Express and Fastify share. */
export class ServerTracing {
  private readonly ignorePaths: (string | RegExp)[];
  private readonly callerHeaders: string[];

  constructor(private readonly options: ServerTracingOptions) {
    this.ignorePaths = listSetting('ignorePaths', options.ignorePaths, ['/status', '/metrics']);
    this.callerHeaders = listSetting('callerHeaders', options.callerHeaders, ['x-caller-name']).map(
      (name: string): string => name.trim().toLowerCase(),
    );
  }

  /** Undefined for an ignored path. `findRoute` is asked now and again at the end, when routers know more. */
  begin(
    request: IncomingMessage,
    response: ServerResponse,
    url: string,
    findRoute: () => string | undefined,
  ): TracedRequest | undefined {
    // The query is left out of the span: it often holds tokens.
    const path = url.replace(/^\w+:\/\/[^/]*|[?#].*/gs, '') || '/';
    if (this.isIgnored(withoutTrailingSlash(path))) return undefined;
    if (tracedRequests.has(request)) return tracedRequests.get(request);

    const { options } = this;
    const tracer = tracerOf(options);
    const routeOf = (): string | undefined =>
      runHook(tracer, (): string | undefined => options.route?.(request) ?? findRoute());
    // Without a route the name is the method alone: raw paths would make an operation of every id.
    const nameFor = (route: string | undefined): string =>
      route ? `${request.method} ${route}` : String(request.method);
    const firstRoute = routeOf();
    const traced = runInContext(isInsideServerSpan() ? activeContext() : ROOT_CONTEXT, (): TracedRequest => {
      const childOf = tracer.extract(FORMAT_HTTP_HEADERS, request.headers) ?? undefined;
      return new TracedRequest(
        tracer.startSpan(nameFor(firstRoute), { childOf, tags: this.requestTags(request, path) }),
      );
    });
    const { span } = traced;
    tracedRequests.set(request, traced);
    traced.bind(request);
    traced.bind(response);
    traced.run((): unknown => runHook(tracer, (): unknown => options.onRequest?.(span, request)));

    let finished = false;
    const finish = (aborted: boolean): void => {
      if (finished) return;
      finished = true;
      const route = routeOf() ?? firstRoute;
      if (route !== firstRoute) span.setOperationName(nameFor(route));
      if (route) span.setTag('http.route', route);
      if (response.headersSent) span.setTag('http.status_code', response.statusCode);
      if (aborted) span.setTag('http.aborted', true).log({ event: 'aborted' });
      if ((aborted || response.statusCode >= 500) && !traced.failed) span.setTag('error', true);
      runHook(tracer, (): unknown => options.onResponse?.(span, request, response));
      span.finish();
    };
    response.once('finish', (): void => finish(!response.writableEnded));
    response.once('close', (): void => finish(true));
    return traced;
  }

  private isIgnored(path: string): boolean {
    return this.ignorePaths.some((ignored: string | RegExp): boolean =>
      typeof ignored === 'string' ? withoutTrailingSlash(ignored) === path : path.search(ignored) >= 0,
    );
  }

  private requestTags(request: IncomingMessage, path: string): TagMap {
    const tags: TagMap = { 'span.kind': 'server', 'http.method': request.method, 'http.url': path };
    const address = request.socket?.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, '');
    if (address)
      Object.assign(tags, { [peerAddressTag(address)]: address, 'peer.port': request.socket.remotePort });
    for (const name of this.callerHeaders) {
      const caller = headerValue(request.headers, name)?.split(',', 1)[0].trim();
      if (caller) return { ...tags, 'peer.service': caller };
    }
    return tags;
  }
}
