import type { IncomingMessage, ServerResponse } from 'node:http';
import { ServerTracing, type ServerTracingOptions } from './server-core';
import { type TracedRequest, tracedRequestOf } from './traced-request';

interface ExpressRequest extends IncomingMessage {
  originalUrl?: string;
  baseUrl?: string;
  route?: { path?: unknown };
}

type Next = (error?: unknown) => void;

/** Express tells nobody when it matches a route, and forgets the router's mount path as it unwinds. */
function watchRoute(request: ExpressRequest, traced: TracedRequest): void {
  let matched: ExpressRequest['route'];
  const set = (route: ExpressRequest['route']): void => {
    matched = route;
    if (route?.path === undefined) return;
    const base = request.baseUrl ?? '';
    traced.setRoute(base !== '' && route.path === '/' ? base : `${base}${route.path}`);
  };
  set(request.route);
  const get = (): ExpressRequest['route'] => matched;
  Object.defineProperty(request, 'route', { configurable: true, enumerable: true, get, set });
}

/** Express middleware that traces each request. Add it before the routes. */
export function expressTracing(
  options: ServerTracingOptions = {},
): (request: IncomingMessage, response: ServerResponse, next: Next) => void {
  const tracing = new ServerTracing(options);
  return (request: ExpressRequest, response: ServerResponse, next: Next): void => {
    const traced = tracing.begin(request, response, request.originalUrl ?? request.url);
    if (traced === undefined) return next();
    watchRoute(request, traced);
    traced.run(next);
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
