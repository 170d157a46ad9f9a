import type { TextMapPropagator } from '@opentelemetry/api';
import { NoopReporter } from '../../exporters/reporters/basic-reporters';
import type { IdGenerator, OtelSampler, Resource, SpanProcessor } from '../../src/otel-types';
import { keepApartFrom } from '../../src/parents/active-context';
import type { AnySampler } from '../../src/sampling/adapt-sampler';
import { Tracer } from '../../src/tracer/tracer';
import type { TracerOptions } from '../../src/tracer/tracer-options';
import { join, type JoinOptions } from '../opentelemetry/join';
import { TracerPropagator } from '../opentelemetry/tracer-propagator';
import { SdkSampler } from './sampler';
import { SdkResource } from './sdk-resource';
import { SdkSpanProcessor } from './span-processor';

/** To spread into the options of `NodeSDK`, `startNodeSdk` or `BasicTracerProvider`. */
export interface OpenTelemetryParts {
  resource: Resource;
  sampler: OtelSampler;
  spanProcessors: SpanProcessor[];
  textMapPropagator: TextMapPropagator;
  /** If the tracer has one. */
  idGenerator?: IdGenerator;
  /** The resource and the propagator again, under the names that `startNodeSdk` reads. */
  baseResource: Resource;
  propagators: TextMapPropagator[];
}

export function partsOf(tracer: Tracer, options: JoinOptions): OpenTelemetryParts {
  join(tracer, options, (): boolean => true);
  keepApartFrom(undefined);
  const propagator = new TracerPropagator(tracer);
  const sampler = new SdkSampler(tracer, true);
  const { idGenerator } = tracer;
  return {
    ...(idGenerator && { idGenerator }),
    resource: tracer.resource,
    sampler,
    spanProcessors: [new SdkSpanProcessor(tracer, new SdkResource(tracer, sampler))],
    textMapPropagator: propagator,
    baseResource: tracer.resource,
    propagators: [propagator],
  };
}

/**
 * A Jaeger sampler for a plain OTel SDK. It follows the parent, honours `jaeger-debug-id`, and decides
 * on a root from its name and its attributes at the start.
 */
export function toOpenTelemetrySampler(
  sampler: AnySampler,
  options: Pick<TracerOptions, 'debugThrottler' | 'logger' | 'metrics'> = {},
): OtelSampler {
  return new SdkSampler(new Tracer('', new NoopReporter(), sampler, options), false);
}
