// From settings to the arguments of `new Tracer`.
import { toMetrics } from '../../src/metrics/metrics';
import type { Logger } from '../../src/runtime/logger';
import type { AnySampler } from '../../src/sampling/adapt-sampler';
import type { Reporter } from '../../src/tracer/reporter';
import type { TracerOptions } from '../../src/tracer/tracer-options';
import { toText } from '../../src/values/tags';
import { buildRestrictions, buildSampler, buildThrottler } from './build-parts';
import { buildReporter } from './build-reporter';
import type { Settings, Shared } from './settings';
import { SERVICE_NAME } from './settings-table';

export type TracerParts = [serviceName: string, reporter: Reporter, sampler: AnySampler, TracerOptions];

export function serviceNameOf(settings: Settings): string {
  const given = settings.resolved.get(SERVICE_NAME)?.given;
  const name = settings.get<string>(SERVICE_NAME) ?? (given ? toText(given) : '');
  if (name !== '') return name;
  const variable = settings.otelMode
    ? 'the OTel mode also reads OTEL_SERVICE_NAME'
    : 'initTracerFromEnv also reads JAEGER_SERVICE_NAME';
  throw new Error(`config.serviceName must be provided (${variable})`);
}

/** `own` is the sampler that was given to `new Tracer`. */
export function buildTracerParts(settings: Settings, serviceName: string, own?: AnySampler): TracerParts {
  const options = settings.section<TracerOptions>('options');
  const shared: Shared = {
    serviceName,
    logger: settings.get<Logger>('options.logger'),
    metrics: toMetrics(options.metrics),
  };
  const sampler = buildSampler(settings, shared, own);
  return [
    serviceName,
    buildReporter(settings, shared),
    sampler,
    {
      ...options,
      metrics: shared.metrics,
      debugThrottler: buildThrottler(settings, shared),
      baggageRestrictionManager: buildRestrictions(settings, shared),
      flushTimeoutMs: settings.get('config.reporter.flushTimeoutMs'),
    },
  ];
}
