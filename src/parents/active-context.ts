import { context, type Context, type ContextManager, ROOT_CONTEXT } from '@opentelemetry/api';

/** The API exports ROOT_CONTEXT through a getter, which is slow enough to show on every span. */
export const NO_CONTEXT = ROOT_CONTEXT;

// Serves `withSpan` for as long as the application has no global context manager.
let privateManager: ContextManager | undefined;
// While the global manager is ours, asking it directly saves the API's version check on every span.
let globalManager: ContextManager | undefined;

function createContextManager(): ContextManager {
  const hooks: typeof import('@opentelemetry/context-async-hooks') = require('@opentelemetry/context-async-hooks');
  return new hooks.AsyncLocalStorageContextManager().enable();
}

/** Any context manager will do, so one that is already global is kept. */
export function ensureGlobalContextManager(): void {
  const manager = createContextManager();
  if (!context.setGlobalContextManager(manager)) return;
  globalManager = manager;
  const disable = manager.disable.bind(manager);
  manager.disable = (): ContextManager => {
    globalManager = undefined;
    return disable();
  };
}

export function activeContext(): Context {
  const active = globalManager === undefined ? context.active() : globalManager.active();
  return privateManager !== undefined && active === NO_CONTEXT ? privateManager.active() : active;
}

export function runInContext<T>(otelContext: Context, work: () => T): T {
  return context.with(otelContext, (): T => {
    if (context.active() === otelContext) return work();
    return (privateManager ??= createContextManager()).with(otelContext, work);
  });
}
