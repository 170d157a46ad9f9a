import { context, type Context, type ContextManager } from '@opentelemetry/api';
import { AsyncContextManager } from './context-manager';
import { NO_CONTEXT, TraceContext } from './trace-context';

/** What the copies of OTel's API in a process share. */
export interface ApiGlobals {
  version: string;
  trace?: unknown;
  propagation?: unknown;
  context?: ContextManager & { attach?(context: Context): unknown };
}

export const API_GLOBALS = Symbol.for('opentelemetry.js.api.1');

// It also serves `withSpan` for as long as the application has no global context manager.
const ours = new AsyncContextManager();

export function apiGlobals(): ApiGlobals | undefined {
  return (globalThis as { [API_GLOBALS]?: ApiGlobals })[API_GLOBALS];
}

/** Any context manager will do, so one that is already global is kept. */
export function ensureGlobalContextManager(): void {
  if (apiGlobals()?.context === undefined) ours.isGlobal = context.setGlobalContextManager(ours);
}

export function activeContext(): Context {
  // Asking ours directly saves the API's version check on every span.
  if (ours.isGlobal) return ours.active();
  const active = context.active();
  return active === NO_CONTEXT ? ours.active() : active;
}

export function runInContext<T, Arg = undefined>(otelContext: Context, work: (arg: Arg) => T, arg?: Arg): T {
  const args = (arg === undefined ? [] : [arg]) as [Arg];
  if (ours.isGlobal) return ours.with(otelContext, work, undefined, ...args);
  return context.with(otelContext, (): T =>
    context.active() === otelContext ? work(...args) : ours.with(otelContext, work, undefined, ...args),
  );
}

export function canEnterContext(): boolean {
  const manager = apiGlobals()?.context;
  return manager === undefined || typeof manager.attach === 'function';
}

/** Makes a context the active one for the rest of this asynchronous flow. */
export function enterContext(otelContext: Context): void {
  const manager = ours.isGlobal ? undefined : apiGlobals()?.context;
  if (manager === undefined) ours.enter(otelContext);
  else manager.attach?.(otelContext);
}

/** For the moment at which a request arrives: what was active when its server was opened is not its parent. */
export function leaveActiveSpan(): void {
  const active = ours.isGlobal ? TraceContext.from(ours.active()) : undefined;
  if (active?.entered !== undefined || active?.activated !== undefined)
    ours.enter(active.withStart(undefined, undefined));
}
