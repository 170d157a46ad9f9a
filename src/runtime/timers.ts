// Every timer of the package. A user's test may fake the global ones, or take them from jsdom.
import { performance } from 'node:perf_hooks';
import * as nodeTimers from 'node:timers';

export type Cancel = () => void;

/** What sinon, Jest and Vitest put on each function that they fake. */
interface Faked {
  clock?: { runMicrotasks?(): void };
}

// Taken now, since fake timers replace the members of node:timers too.
const { setTimeout: startTimer, clearTimeout: stopTimer, setImmediate, clearImmediate } = nodeTimers;
// Those of node:test have no `clock`, but are bound functions.
const LOADED_UNDER_FAKES = [startTimer, setImmediate].some(
  (start: Faked & { name: string }): boolean => 'clock' in start || start.name.startsWith('bound '),
);

const MAX_GRACE_MS = 1000;

/** Milliseconds of real time, from an arbitrary start. */
export const now: () => number = performance.now.bind(performance);

/** The one real timer that stays within reach under fakes. It is slower, and so is only the fallback. */
function afterByScheduler(ms: number, work: () => void, ref: boolean): Cancel {
  const { scheduler }: typeof import('node:timers/promises') = require('node:timers/promises');
  const controller = new AbortController();
  const { signal } = controller;
  const waiting: Promise<void> = Object.getPrototypeOf(scheduler).wait.call(scheduler, ms, { ref, signal });
  waiting.then(
    (): unknown => signal.aborted || work(),
    (): void => {},
  );
  return (): void => controller.abort();
}

/** Runs `work` after real time has passed, as I/O needs. */
export function after(ms: number, work: () => void, keepAlive: boolean = false): Cancel {
  if (LOADED_UNDER_FAKES) return afterByScheduler(ms, work, keepAlive);
  const timer = startTimer(work, ms);
  if (!keepAlive) timer.unref();
  return (): void => stopTimer(timer);
}

/** Runs `work` in the next real turn of the event loop. */
export function soon(work: () => void, keepAlive: boolean = true): Cancel {
  if (LOADED_UNDER_FAKES) return afterByScheduler(0, work, keepAlive);
  const immediate = setImmediate(work);
  if (!keepAlive) immediate.unref();
  return (): void => clearImmediate(immediate);
}

/**
 * As `after`, for the end of a wait for I/O. Once a frozen or blocked process goes on, its timers run
 * before its sockets are read. So a late one allows some more time, and an answer that waits is read first.
 */
export function deadline(ms: number, work: () => void, keepAlive: boolean = false): Cancel {
  const due = now() + ms;
  const afterReading = (): void => void (cancel = soon(work));
  const onDue = (): void => {
    cancel = after(Math.ceil(Math.min(Math.max(now() - due, 0), MAX_GRACE_MS)), afterReading, keepAlive);
  };
  let cancel = after(ms, onDue, keepAlive);
  return (): void => cancel();
}

export interface Schedule {
  /** A number under jsdom. */
  handle: NodeJS.Timeout;
  cancel: Cancel;
}

/** Periodic work follows the global timers, so that a test can bring it on by moving its fake clock. */
export function schedule(kind: 'Timeout' | 'Interval', ms: number, work: () => void): Schedule {
  const clear = globalThis[`clear${kind}`];
  const handle: NodeJS.Timeout = globalThis[`set${kind}`](work, ms);
  handle?.unref?.();
  return { handle, cancel: (): void => clear(handle) };
}

/**
 * sinon also holds back `process.nextTick`, without which Node's own sockets stand still. This lets
 * those ticks run, and no timer, until it is cancelled.
 */
export function releaseFakedTicks(): Cancel {
  if (!('clock' in process.nextTick)) return (): void => {};
  // Jest fakes a copy of `process`, which the sockets do not use.
  const vm: typeof import('node:vm') = require('node:vm');
  const { clock }: Faked = vm.runInThisContext('process.nextTick');
  let cancel: Cancel;
  const release = (): void => {
    cancel = after(1, release);
    clock?.runMicrotasks?.();
  };
  cancel = after(0, release);
  return (): void => cancel();
}
