// The OTel mode is a preset: it only chooses the values of ordinary settings. Most of its choices are
// in the table of settings. These are the ones that take more than one source.
import { hostname } from 'node:os';
import { fleetList } from './fleet-headers';
import { readSamplerArgument } from './otel-sampler';
import { type Given, Settings, valueAt } from './settings';
import { PRESET, SERVICE_NAME } from './settings-table';
import type { Environment } from './variables';

/** What a tracer would be called without OTel's variables. */
export function ownServiceName(settings: Settings): unknown {
  return valueAt(settings.given, SERVICE_NAME) || settings.take('JAEGER_SERVICE_NAME');
}

/** OTel's variables have one name for a process, and two services in it must not become one. */
function keepSecondName(settings: Settings, firstName: unknown): void {
  const inCode = valueAt(settings.given, SERVICE_NAME);
  if (inCode && inCode !== firstName)
    settings.resolved.set(SERVICE_NAME, { value: String(inCode), given: inCode, source: SERVICE_NAME });
}

/** `OTEL_SDK_DISABLED=false` is only the default spelled out, and so turns nothing on. */
function keepDisabled(settings: Settings): void {
  const path = 'config.disable';
  const own = settings.outranked.get(path);
  if (own?.value === true) settings.resolved.set(path, own);
}

function keepJaegerHeaders(settings: Settings): void {
  const resolved = settings.resolved.get('options.propagators');
  const names = fleetList(settings);
  if (resolved !== undefined && names !== undefined) resolved.value = ['jaeger', ...names];
}

/** `first` is the first tracer of the mode that is still open. */
export function readSettings(
  given: Given,
  environment: Environment,
  readsClientVariables: boolean,
  first?: { name: unknown },
): Settings {
  const settings = new Settings(given, environment, readsClientVariables);
  if (!settings.otelMode) return settings;
  if (first !== undefined) keepSecondName(settings, first.name);
  keepDisabled(settings);
  keepJaegerHeaders(settings);
  readSamplerArgument(settings);
  const host = { 'host.name': hostname() };
  settings.addTags({ value: host, given: host, source: PRESET }, false);
  return settings;
}
