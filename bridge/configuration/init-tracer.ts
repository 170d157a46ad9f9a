import { type Logger, SafeLogger } from '../../src/runtime/logger';
import { toMetrics } from '../../src/metrics/metrics';
import { isUnset } from '../../src/values/setting-values';
import { toText } from '../../src/values/tags';
import type { TracerOptions } from '../../src/tracer/tracer-options';
import { DisabledTracer } from '../disabled-tracer';
import type { JaegerTracer } from '../jaeger-client/types';
import { Tracer } from '../tracer';
import { buildRestrictions, buildSampler, buildThrottler, type Shared } from './build-parts';
import { buildReporter } from './build-reporter';
import { likelyMistakes } from './likely-mistakes';
import { Settings, valueAt } from './settings';
import { EXPORTERS, SETTINGS } from './settings-table';
import type { TracingConfig, TracingOptions } from './types';
import { readEnvironment, variablesUsedBy } from './variables';

export function serviceNameOf(settings: Settings): string {
  const given = settings.resolved.get('config.serviceName')?.given;
  const name = settings.get<string>('config.serviceName') ?? (given ? toText(given) : '');
  if (name !== '') return name;
  throw new Error('config.serviceName must be provided (initTracerFromEnv also reads JAEGER_SERVICE_NAME)');
}

/** jaeger-client never had these two, so whoever set one meant it for this tracer. */
function unreadVariables(settings: Settings): string[] {
  const environment = readEnvironment();
  return [EXPORTERS, 'options.propagators']
    .filter((path: string): boolean => !settings.resolved.has(path))
    .flatMap((path: string): string[] => SETTINGS[path].variables?.slice(0, 1) ?? [])
    .filter((name: string): boolean => !isUnset(environment[name]))
    .map(
      (name: string): string =>
        `${name} is set, but initTracer reads no variables. initTracerFromEnv does, and takes the same arguments.`,
    );
}

function createDisabledTracer(settings: Settings): Tracer {
  if (settings.sourceOf('config.disable') === 'OTEL_SDK_DISABLED') {
    new SafeLogger(settings.get('options.logger')).warn(
      'OTEL_SDK_DISABLED turns this tracer off. JAEGER_DISABLED wins over it: set that to false to keep tracing, or to true if this is meant.',
    );
  }
  return new DisabledTracer(toText(valueAt(settings.given, 'config.serviceName') ?? ''));
}

function createTracer(settings: Settings): Tracer {
  const options = settings.section<TracerOptions>('options');
  const shared: Shared = {
    serviceName: serviceNameOf(settings),
    logger: settings.get<Logger>('options.logger'),
    metrics: toMetrics(options.metrics),
  };
  const sampler = buildSampler(settings, shared);
  const reporter = buildReporter(settings, shared);
  const log = new SafeLogger(shared.logger);
  for (const warning of new Set([...settings.warnings, ...likelyMistakes(settings)])) log.warn(warning);
  if (shared.logger) log.info(`Initializing Jaeger Tracer with ${toText(reporter)} and ${toText(sampler)}`);
  return new Tracer(shared.serviceName, reporter, sampler, {
    ...options,
    metrics: shared.metrics,
    debugThrottler: buildThrottler(settings, shared),
    baggageRestrictionManager: buildRestrictions(settings, shared),
    flushTimeoutMs: settings.get('config.reporter.flushTimeoutMs'),
  });
}

function init(settings: Settings): Tracer {
  // A disabled tracer starts whatever else is wrong.
  if (settings.get('config.disable')) return createDisabledTracer(settings);
  if (settings.errors.length > 0) throw new Error(settings.errors[0]);
  return createTracer(settings);
}

/** Makes a tracer from settings in code alone. */
export function initTracer(config: TracingConfig, options: TracingOptions = {}): JaegerTracer {
  const settings = new Settings({ config, options }, {});
  settings.warnings.push(...unreadVariables(settings));
  return init(settings);
}

/** Makes a tracer. Code wins over the `JAEGER_*` variables, and they win over the `OTEL_*` ones. */
export function initTracerFromEnv(config: TracingConfig = {}, options: TracingOptions = {}): JaegerTracer {
  const settings = new Settings({ config, options }, readEnvironment());
  const tracer = init(settings);
  variablesUsedBy.set(tracer, settings.variables);
  return tracer;
}
