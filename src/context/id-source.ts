import type { IdGenerator } from '../otel-types';
import type { SafeLogger } from '../runtime/logger';
import { settingError } from '../values/setting-values';
import { Id } from './id';

export interface IdSource {
  traceId(wide: boolean): Id;
  /** `trace` is given for the first span of a Jaeger trace, which by custom has the trace's id. */
  spanId(trace?: Id): Id;
}

const RANDOM_IDS: IdSource = {
  traceId: Id.random,
  spanId: (trace?: Id): Id => (trace === undefined ? Id.random(false) : trace.lowHalf()),
};

export function toIdSource(generator: IdGenerator | undefined, log: SafeLogger): IdSource {
  if (generator === undefined || generator === null) return RANDOM_IDS;
  if (typeof generator.generateTraceId !== 'function' || typeof generator.generateSpanId !== 'function')
    throw settingError('options.idGenerator', generator, 'an object with generateTraceId and generateSpanId');
  const generate = (method: keyof IdGenerator, digits: 16 | 32): Id => {
    try {
      const text = generator[method]();
      const id = text.length === digits ? Id.fromPadded(text) : undefined;
      if (id === undefined || id.isZero()) throw new Error(`${method} gave ${text}, which is no valid id`);
      return id;
    } catch (error) {
      log.failure('The id generator failed', error);
      return Id.random(digits === 32);
    }
  };
  return {
    traceId: (): Id => generate('generateTraceId', 32),
    spanId: (): Id => generate('generateSpanId', 16),
  };
}
