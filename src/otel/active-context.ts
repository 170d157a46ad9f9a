import { context, type Context, type ContextManager, ROOT_CONTEXT } from '@opentelemetry/api';

// Serves `withSpan` for as long as the application has no global context manager.
let privateManager: ContextManager | undefined;

export function createContextManager(): ContextManager {
  const hooks: typeof import('@opentelemetry/context-async-hooks') = require('@opentelemetry/context-async-hooks');
  return new hooks.AsyncLocalStorageContextManager().enable();
}

export function activeContext(): Context {
  const active = context.active();
  return active === ROOT_CONTEXT && privateManager !== undefined ? privateManager.active() : active;
}

export function runInContext<T>(otelContext: Context, work: () => T): T {
  return context.with(otelContext, (): T => {
    if (context.active() === otelContext) return work();
    return (privateManager ??= createContextManager()).with(otelContext, work);
  });
}
