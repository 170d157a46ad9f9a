import { performance } from 'node:perf_hooks';
import { resetAfterSnapshot } from './snapshot';

/** Epoch milliseconds, with a microsecond fraction, that never run backwards. */
export class Clock {
  constructor(readonly offset: number) {}

  /** The time at a reading of `performance.now()`. */
  at(reading: number): number {
    return hasFakeDate() ? Date.now() : this.offset + reading;
  }

  now(): number {
    return this.at(performance.now());
  }
}

let seenDate: DateConstructor | undefined;
let isFake = false;

// A test's fake timers replace Date, and the test then expects its own times, as jaeger-client gave.
function hasFakeDate(): boolean {
  return Date === seenDate ? isFake : inspectDate();
}

function inspectDate(): boolean {
  seenDate = Date;
  isFake = !/^function Date\(\)\s*\{\s*\[native code\]/.test(Function.prototype.toString.call(Date));
  return isFake;
}

// Date.now() drops the fraction, so an exact clock is up to 1 ms ahead of it. It is read a moment later.
const [EARLY_MS, LATE_MS] = [0.05, 2];
let current = new Clock(performance.timeOrigin);
let checkedAt = -Infinity;
resetAfterSnapshot((): void => void (checkedAt = -Infinity));
// One that has been replaced may jump at any moment.
const WALL_CLOCK = Date.now;

/**
 * The clock that agrees with the wall clock. It is replaced only when the wall clock has moved away from it.
 * It takes the caller's fresh reading, which saves a second one.
 */
export function anchoredClock(reading: number): Clock {
  if (hasFakeDate()) return current;
  const wall = Date.now();
  checkedAt = Date.now === WALL_CLOCK ? reading : -Infinity;
  const ahead = current.offset + reading - wall;
  if (ahead < -EARLY_MS || ahead > LATE_MS) current = new Clock(wall - reading);
  return current;
}

/** Trusts a check of the last millisecond, which saves most spans from reading the wall clock. */
export function recentClock(reading: number): Clock {
  return reading - checkedAt < 1 && Date.now === WALL_CLOCK ? current : anchoredClock(reading);
}
