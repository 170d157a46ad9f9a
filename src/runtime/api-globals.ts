import type { Context, ContextManager } from '@opentelemetry/api';

export interface Manager extends ContextManager {
  attach?(context: Context): unknown;
  /** What the stock manager had before it got `attach`. */
  _asyncLocalStorage?: unknown;
}

/** What the copies of OTel's API in a process share. */
export interface ApiGlobals {
  version: string;
  trace?: unknown;
  propagation?: unknown;
  context?: Manager;
}

export const API_GLOBALS = Symbol.for('opentelemetry.js.api.1');

export function apiGlobals(): ApiGlobals | undefined {
  return (globalThis as { [API_GLOBALS]?: ApiGlobals })[API_GLOBALS];
}
