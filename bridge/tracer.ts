import { NoopReporter } from '../exporters/reporters/basic-reporters';
import type { Reporter } from '../src/tracer/reporter';
import type { Done } from '../src/runtime/callbacks';
import type { AnySampler } from '../src/sampling/adapt-sampler';
import { ConstSampler } from '../src/sampling/basic-samplers';
import { Tracer as CoreTracer } from '../src/tracer/tracer';
import type { TracerOptions } from '../src/tracer/tracer-options';
import { closeReplacedSampler } from './configuration/build-parts';
import { readSettings } from './configuration/otel-mode';
import type { Settings } from './configuration/settings';
import { SERVICE_NAME } from './configuration/settings-table';
import { buildTracerParts, type TracerParts } from './configuration/tracer-parts';
import { MODE_VARIABLE, readEnvironment } from './configuration/variables';
import { firstModeTracer, startInMode } from './opentelemetry/mode-tracers';
import { isRegistrationRequested } from './opentelemetry/preload-request';
import { offerTracer, retireTracer } from './opentelemetry/register';

const finalOptions = new WeakSet<TracerOptions>();

/** Marks the options of a tracer that this package makes, whose arguments stand and which is registered by its maker. */
export function asFinal(options: TracerOptions): TracerOptions {
  finalOptions.add(options);
  return options;
}

/** `new Tracer` reads no variable but the mode's own, unless that is set. */
function settingsFor([serviceName, reporter, , options]: TracerParts): Settings | undefined {
  if (finalOptions.has(options) || !readEnvironment(MODE_VARIABLE)[MODE_VARIABLE]) return undefined;
  const config = { serviceName, reporter: { flushTimeoutMs: options.flushTimeoutMs } };
  const given = { config, options: { ...options, reporter } };
  return readSettings(given, readEnvironment(), false, firstModeTracer());
}

function partsInMode(settings: Settings, [serviceName, , sampler, options]: TracerParts): TracerParts {
  if (settings.get('config.disable')) {
    closeReplacedSampler(sampler);
    return [serviceName, new NoopReporter(), new ConstSampler(false), { ...options, spanProcessors: [] }];
  }
  settings.refuseErrors();
  return buildTracerParts(settings, settings.get(SERVICE_NAME) ?? serviceName, sampler);
}

/** The tracer with jaeger-client's defaults: it reports nowhere and samples nothing. */
export class Tracer extends CoreTracer {
  constructor(
    serviceName: string,
    reporter: Reporter = new NoopReporter(),
    sampler: AnySampler = new ConstSampler(false),
    options: TracerOptions = {},
  ) {
    const given: TracerParts = [serviceName, reporter, sampler, options ?? {}];
    const settings = settingsFor(given);
    const parts = settings?.otelMode ? partsInMode(settings, given) : given;
    super(...parts);
    if (settings?.otelMode && !settings.get('config.disable')) {
      startInMode(this, parts, settings, settings.warnings);
      return;
    }
    if (settings?.modeProblem !== undefined) this.recorder.log.warn(settings.modeProblem);
    if (isRegistrationRequested() && !finalOptions.has(options)) offerTracer(this);
  }

  override close(callback?: Done): Promise<void> {
    const closing = super.close(callback);
    retireTracer(this);
    return closing;
  }
}
