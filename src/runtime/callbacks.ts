import { AsyncResource } from 'node:async_hooks';
import { beforeExit, cancelBeforeExit } from './exit-hook';
import { after, releaseFakedTicks } from './timers';

export type Done = () => void;
/** Work by a user's part. It ends by calling `done`, by settling the promise it returns, or by throwing. */
export type Task = (done: Done) => unknown;

export const DEFAULT_FLUSH_TIMEOUT_MS = 10_000;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** A user's method may be async, and its rejection would end the process. */
export function catchRejection(result: unknown, onError: (error: unknown) => void): void {
  if (result !== undefined && isThenable(result)) result.then(undefined, onError);
}

/** Our I/O runs with tracing suppressed, and a caller's callback must not inherit that. For one call. */
export function inCallersContext<Args extends unknown[]>(
  callback: (...args: Args) => void,
): (...args: Args) => void {
  // Not AsyncResource.bind: its accessors land in the old generation, and hold the callback's spans there.
  const resource = new AsyncResource('JaegerCallback');
  return (...args: Args): void => {
    try {
      resource.runInAsyncScope(callback, undefined, ...args);
    } finally {
      // Until it is destroyed or collected, Jest reports it as an open handle.
      resource.emitDestroy();
    }
  };
}

/** Runs tasks side by side and calls back once when all have ended, synchronously if they all were. */
export function runAll(tasks: Task[], onError: (error: unknown) => void, callback?: Done): void {
  let left = tasks.length + 1;
  const countDown = (): void => {
    if (--left === 0) callback?.();
  };
  for (const task of tasks) {
    let ended = false;
    const done = (): void => {
      if (ended) return;
      ended = true;
      countDown();
    };
    const fail = (error: unknown): void => {
      onError(error);
      done();
    };
    try {
      const result = task(done);
      if (isThenable(result)) result.then(done, fail);
    } catch (error) {
      fail(error);
    }
  }
  countDown();
}

/**
 * Like `runAll`, but stops waiting at the deadline, or when the event loop is empty and no task can
 * still end. The wait itself does not keep the process alive.
 */
export function runAllWithin(
  timeoutMs: number,
  tasks: Task[],
  onError: (error: unknown) => void,
  callback: Done,
): void {
  let ended = false;
  const callBack = inCallersContext(callback);
  const end = (): void => {
    if (ended) return;
    ended = true;
    cancelDeadline();
    cancelRelease();
    cancelBeforeExit(end);
    callBack();
  };
  const cancelDeadline = after(timeoutMs, (): void => {
    onError(`no answer within ${timeoutMs} ms`);
    end();
  });
  const cancelRelease = releaseFakedTicks();
  beforeExit(end);
  runAll(tasks, onError, end);
}

export interface Closable {
  close?(callback?: Done): unknown;
}

export function closeTask(part: Closable | undefined): Task {
  return (done: Done): unknown => (typeof part?.close === 'function' ? part.close(done) : done());
}
