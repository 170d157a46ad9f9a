import type { IncomingMessage, ServerResponse } from 'node:http';
import { ServerTracing, type ServerTracingOptions, tracedRequestOf } from './server-core';

interface ExpressRequest extends IncomingMessage {
  originalUrl?: string;
  baseUrl?: string;
  route?: { path?: unknown };
}

type Next = (error?: unknown) => void;

/**
 * Express forgets a router's mount path as it unwinds for an error, so the route is noted at the moment
 * at which it is matched.
 */
function watchRoute(request: ExpressRequest): () => string | undefined {
  let matched = request.route;
  let base = request.baseUrl ?? '';
  Object.defineProperty(request, 'route', {
    configurable: true,
    enumerable: true,
    get: (): ExpressRequest['route'] => matched,
    set(route: ExpressRequest['route']): void {
      matched = route;
      base = request.baseUrl ?? '';
    },
  });
  return (): string | undefined => {
    if (matched?.path === undefined) return undefined;
    return base !== '' && matched.path === '/' ? base : `${base}${matched.path}`;
  };
}

/** Express middleware that traces each request. Add it before the routes. */
export function expressTracing(
  options: ServerTracingOptions = {},
): (request: IncomingMessage, response: ServerResponse, next: Next) => void {
  const tracing = new ServerTracing(options);
  return (request: ExpressRequest, response: ServerResponse, next: Next): void => {
    const url = request.originalUrl ?? request.url ?? '/';
    const traced = tracedRequestOf(request) ?? tracing.begin(request, response, url, watchRoute(request));
    if (traced === undefined) next();
    else traced.run(next);
  };
}

/** Express shows errors only to error middleware. Add this after the routes, before your own handlers. */
export function expressErrorTracing(): (
  error: unknown,
  request: IncomingMessage,
  response: ServerResponse,
  next: Next,
) => void {
  return (error: unknown, request: IncomingMessage, _response: ServerResponse, next: Next): void => {
    tracedRequestOf(request)?.recordError(error);
    next(error);
  };
}
