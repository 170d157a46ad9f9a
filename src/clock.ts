import { performance } from 'node:perf_hooks';

/** Epoch milliseconds, with a microsecond fraction, that never run backwards. */
export class Clock {
  constructor(private readonly offset: number) {}

  now(): number {
    return this.at(performance.now());
  }

  /** The time at an earlier reading of `performance.now()`. */
  at(reading: number): number {
    return this.offset + reading;
  }
}

// Date.now() drops the fraction, so an exact clock reads up to 1 ms ahead of it.
const TOLERANCE_MS = 1;
let current = new Clock(performance.timeOrigin);

/** The clock for a new local trace. It is replaced only when the wall clock has moved away from it. */
export function anchoredClock(): Clock {
  const wall = Date.now();
  const ahead = current.now() - wall;
  if (ahead < 0 || ahead > 1 + TOLERANCE_MS) current = new Clock(wall - performance.now());
  return current;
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
