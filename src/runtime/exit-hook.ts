import { after, type Cancel, soon } from './timers';

// Sending brings `beforeExit` on again, so a listener that finishes a span each time would never let go.
const MAX_ROUNDS = 3;

const tasks = new Set<() => void>();
/** Keeps the loop turning once more after a request, which may have come from within `beforeExit`. */
let extraTurn: Cancel | undefined;
let inEvent = false;
/** How often tasks have run since the last request from outside the event. */
let rounds = 0;

function onBeforeExit(): void {
  inEvent = true;
  // Not an immediate: after one of those, even unreferenced, Bun emits the event again.
  after(0, (): void => void (inEvent = false));
  if (extraTurn !== undefined || tasks.size === 0 || ++rounds > MAX_ROUNDS) return;
  const due = [...tasks];
  // After the application's own listeners, which may close the tracer and so cancel a task.
  soon((): void => {
    for (const task of due) if (tasks.delete(task)) task();
  });
}

/**
 * Runs a task once when the event loop has run dry since this call. Owners ask only while they hold
 * unsent work, so an idle tracer can be collected.
 */
export function beforeExit(task: () => void): void {
  if (!inEvent) rounds = 0;
  if (tasks.has(task)) return;
  if (tasks.size === 0 && !process.listeners('beforeExit').includes(onBeforeExit)) {
    process.prependListener('beforeExit', onBeforeExit);
  }
  tasks.add(task);
  extraTurn ??= soon((): void => (extraTurn = undefined));
}

export function cancelBeforeExit(task: () => void): void {
  tasks.delete(task);
  if (tasks.size > 0) return;
  extraTurn?.();
  extraTurn = undefined;
  // A test runner may load the package many times. Once the rounds are being counted, the listener must stay.
  if (!inEvent && rounds === 0) process.removeListener('beforeExit', onBeforeExit);
}
