import { count, type Metrics, toMetrics } from '../metrics/metrics';
import { COUNT, readSetting, settingError } from './setting-values';
import { ValuePrinter } from './value-printer';

export interface Limits {
  /** Tags on a span, and fields in a log. */
  maxTags: number;
  maxLogs: number;
  maxReferences: number;
  /** Characters in a name, key or value, or bytes in a binary value. */
  maxValueLength: number;
  maxValueDepth: number;
  maxBaggageItems: number;
  /** Keys and values together. */
  maxBaggageBytes: number;
  /** Characters in one incoming header. */
  maxHeaderLength: number;
  maxBinaryCarrierBytes: number;
}

export const DEFAULT_LIMITS: Readonly<Limits> = {
  maxTags: 10_000,
  maxLogs: 10_000,
  maxReferences: 10_000,
  maxValueLength: 1024 * 1024,
  maxValueDepth: 64,
  maxBaggageItems: 1000,
  maxBaggageBytes: 256 * 1024,
  maxHeaderLength: 64 * 1024,
  maxBinaryCarrierBytes: 1024 * 1024,
};

/** The limits in force, and the count of what they cut. */
export class Limiter {
  readonly limits: Readonly<Limits>;

  constructor(
    given: Partial<Limits> | undefined,
    readonly metrics: Metrics,
  ) {
    const limits = { ...DEFAULT_LIMITS };
    for (const [name, value] of Object.entries(given ?? {})) {
      if (!Object.hasOwn(limits, name)) {
        throw settingError('each key of limits', name, `one of ${Object.keys(limits).join(', ')}`);
      }
      limits[name as keyof Limits] =
        readSetting(`limits.${name}`, value, COUNT) ?? limits[name as keyof Limits];
    }
    this.limits = limits;
  }

  countCut(limit: keyof Limits | 'maxPacketSize'): void {
    count(this.metrics.limitCuts(limit));
  }

  /** Any value as text within the limits. `onCut` is called if something was left out. */
  print(value: unknown, onCut?: () => void, maxLength: number = this.limits.maxValueLength): string {
    const printer = new ValuePrinter(maxLength, this.limits.maxValueDepth);
    const text = printer.print(value);
    if (printer.cutBy !== undefined) {
      this.countCut(printer.cutBy);
      onCut?.();
    }
    return text;
  }
}

export const DEFAULT_LIMITER = new Limiter(undefined, toMetrics(undefined));
