import { performance } from 'node:perf_hooks';

/** Epoch milliseconds, with a microsecond fraction, that never run backwards. */
export class Clock {
  constructor(private readonly offset: number) {}

  /** The time at a reading of `performance.now()`. */
  at(reading: number): number {
    return this.offset + reading;
  }
}

// Date.now() drops the fraction, so an exact clock is up to 1 ms ahead of it. It is read a moment later.
const [EARLY_MS, LATE_MS] = [0.05, 2];
let current = new Clock(performance.timeOrigin);
let checkedAt = -Infinity;

/**
 * The clock for a new local trace. It is replaced only when the wall clock has moved away from it.
 * It takes the caller's fresh reading, which saves a second one.
 */
export function anchoredClock(reading: number): Clock {
  const wall = Date.now();
  checkedAt = reading;
  const ahead = current.at(reading) - wall;
  if (ahead < -EARLY_MS || ahead > LATE_MS) current = new Clock(wall - reading);
  return current;
}

/** Trusts a check of the last millisecond, which saves an unsampled trace from reading the wall clock. */
export function recentClock(reading: number): Clock {
  return reading - checkedAt < 1 ? current : anchoredClock(reading);
}

// Beyond this, microseconds are no longer exact in a double.
const MAX_TIME_MS = Number.MAX_SAFE_INTEGER / 1000;

/** A time that a caller gave, in epoch milliseconds, or undefined if it is absent or unusable. */
export function givenTime(time: unknown): number | undefined {
  if (time === undefined) return undefined;
  let ms = NaN;
  try {
    ms = Array.isArray(time) ? time[0] * 1000 + time[1] / 1e6 : Number(time);
  } catch {
    // A symbol, or an object that refuses conversion.
  }
  return ms > 0 && ms < MAX_TIME_MS ? ms : undefined;
}
