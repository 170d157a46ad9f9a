// Before Node 24, `enterWith` writes to the resource that is running, and a socket or an interval keeps that
// for its next callback. From 24 on it ends with the callback. This gives the older releases the same.
import { type AsyncLocalStorage, executionAsyncResource } from 'node:async_hooks';

type Resource = Record<symbol, unknown> & { type?: unknown };

interface Entry {
  resource: Resource;
  key: symbol;
  before: unknown;
  entered: unknown;
}

const entries: Entry[] = [];

function undoAll(): void {
  for (let entry = entries.pop(); entry !== undefined; entry = entries.pop()) {
    // `run` has undone what was entered inside it.
    if (entry.resource[entry.key] === entry.entered) entry.resource[entry.key] = entry.before;
  }
}

/** For a storage that is about to enter a context. */
export function leaveAfterCallback(storage: AsyncLocalStorage<unknown>, entered: unknown): void {
  const key = (storage as { kResourceStore?: symbol }).kResourceStore;
  if (key === undefined) return;
  const resource = executionAsyncResource() as Resource;
  // These serve one continuation, or one request.
  if (resource instanceof Promise || resource.type === 'HTTPINCOMINGMESSAGE') return;
  if (entries.length === 0) void Promise.resolve().then(undoAll);
  entries.push({ resource, key, before: resource[key], entered });
}
