import { SafeLogger } from '../../src/runtime/logger';
import { isUnset } from '../../src/values/setting-values';
import { toText } from '../../src/values/tags';
import { DisabledTracer } from '../disabled-tracer';
import type { JaegerTracer } from '../jaeger-client/types';
import { handOutEmptySpans } from '../opentelemetry/idle-provider';
import { firstModeTracer, startInMode } from '../opentelemetry/mode-tracers';
import { isRegistrationRequested } from '../opentelemetry/preload-request';
import { offerTracer } from '../opentelemetry/register';
import { asFinal, Tracer } from '../tracer';
import { keepReadingJaegerHeaders } from './fleet-headers';
import { likelyMistakes } from './likely-mistakes';
import { readSettings } from './otel-mode';
import { type Given, type Settings, settingsOf, valueAt } from './settings';
import { EXPORTERS, SERVICE_NAME, SETTINGS } from './settings-table';
import { buildTracerParts, serviceNameOf } from './tracer-parts';
import type { TracingOptions } from './tracing-options';
import type { TracingConfig } from './types';
import { type Environment, readEnvironment } from './variables';

/** jaeger-client never had these two, so whoever set one meant it for this tracer. */
function unreadVariables(settings: Settings, environment: Environment): string[] {
  return [EXPORTERS, 'options.propagators']
    .filter((path: string): boolean => !settings.resolved.has(path))
    .flatMap((path: string): string[] => SETTINGS[path].variables?.slice(0, 1) ?? [])
    .filter((name: string): boolean => !isUnset(environment[name]))
    .map(
      (name: string): string =>
        `${name} is set, but initTracer reads no variables. initTracerFromEnv does, and takes the same arguments. JAEGER_OTEL_MODE=true needs no change of code.`,
    );
}

function createDisabledTracer(settings: Settings): Tracer {
  if (settings.otelMode) {
    handOutEmptySpans();
  } else if (settings.sourceOf('config.disable') === 'OTEL_SDK_DISABLED') {
    new SafeLogger(settings.get('options.logger')).warn(
      'OTEL_SDK_DISABLED turns this tracer off. JAEGER_DISABLED wins over it: set that to false to keep tracing, or to true if this is meant.',
    );
  }
  return new DisabledTracer(toText(valueAt(settings.given, SERVICE_NAME) ?? ''));
}

function createTracer(settings: Settings): Tracer {
  settings.refuseErrors();
  const parts = buildTracerParts(settings, serviceNameOf(settings));
  const [serviceName, reporter, sampler, options] = parts;
  const mistakes = [...new Set([...settings.warnings, ...likelyMistakes(settings)])];
  const tracer = new Tracer(serviceName, reporter, sampler, asFinal(options));
  if (settings.otelMode) {
    startInMode(tracer, parts, settings, mistakes);
    return tracer;
  }
  const { log } = tracer.recorder;
  for (const mistake of mistakes) log.warn(mistake);
  if (log.target) log.info(`Initializing Jaeger Tracer with ${toText(reporter)} and ${toText(sampler)}`);
  keepReadingJaegerHeaders(tracer, settings);
  return tracer;
}

function init(given: Given, fromEnv: boolean): Tracer {
  const environment = readEnvironment();
  const settings = readSettings(given, environment, fromEnv, firstModeTracer());
  if (!fromEnv) settings.warnings.push(...unreadVariables(settings, environment));
  // A disabled tracer starts whatever else is wrong.
  const tracer = settings.get('config.disable') ? createDisabledTracer(settings) : createTracer(settings);
  if (fromEnv) settingsOf.set(tracer, settings);
  if (isRegistrationRequested() && (tracer.disabled || !settings.otelMode)) offerTracer(tracer);
  return tracer;
}

/** Makes a tracer from settings in code alone, unless the OTel mode is on. */
export function initTracer(config: TracingConfig, options: TracingOptions = {}): JaegerTracer {
  return init({ config, options }, false);
}

/** Makes a tracer. Outside the OTel mode, code wins over the `JAEGER_*` variables, and they over the `OTEL_*` ones. */
export function initTracerFromEnv(config: TracingConfig = {}, options: TracingOptions = {}): JaegerTracer {
  return init({ config, options }, true);
}
