import type { IncomingMessage, ServerResponse } from 'node:http';
import { isThenable } from '../../src/runtime/callbacks';
import { ServerTracing, type ServerTracingOptions } from './server-core';

/** Wraps a `node:http` request listener. What it throws or rejects with is recorded and thrown on. */
export function traceHttpHandler<Request extends IncomingMessage, Response extends ServerResponse>(
  handler: (request: Request, response: Response) => unknown,
  options: ServerTracingOptions = {},
): (request: Request, response: Response) => unknown {
  const tracing = new ServerTracing(options);
  return function (this: unknown, request: Request, response: Response): unknown {
    const handle = (): unknown => handler.call(this, request, response);
    const traced = tracing.begin(request, response, request.url);
    if (traced === undefined) return handle();
    const fail = (error: unknown): never => {
      traced.recordError(error);
      throw error;
    };
    try {
      const result = traced.run(handle);
      return isThenable(result) ? result.then(undefined, fail) : result;
    } catch (error) {
      return fail(error);
    }
  };
}
