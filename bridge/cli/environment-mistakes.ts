// What `doctor` says of the variables, beyond the warnings that a tracer gives at start-up.
import { isDeepStrictEqual } from 'node:util';
import { SafeLogger } from '../../src/runtime/logger';
import { DEFAULT_SPAN_LIMITS } from '../../src/span/attribute-rules';
import { BOOLEAN, isUnset } from '../../src/values/setting-values';
import { PACKAGE_NAME } from '../../src/version';
import type { Settings } from '../configuration/settings';
import { type Setting, SETTINGS } from '../configuration/settings-table';
import { type Environment, variablesUsedBy } from '../configuration/variables';
import { readSpanLimits, readVariable, warnOfIgnoredVariables } from '../opentelemetry/otel-variables';
import { Tracer } from '../tracer';

const ACTIVATE_VARIABLE = 'JAEGER_ACTIVATE_SPANS';
const SETTING_VARIABLES = Object.values(SETTINGS).flatMap(
  (setting: Setting): string[] => setting.variables ?? [],
);
// What Kubernetes sets for a Service whose name starts with "jaeger".
const SERVICE_LINK = /_SERVICE_(HOST|PORT)|_PORT(_\d+_|$)/;

function isSpanLimit(name: string): boolean {
  return !isDeepStrictEqual(readSpanLimits({ [name]: '1' }, new SafeLogger(undefined)), DEFAULT_SPAN_LIMITS);
}

/** Those that are set, of the variables that only `register` reads. */
export function registerVariables(environment: Environment): string[] {
  return Object.keys(environment).filter(
    (name: string): boolean =>
      !isUnset(environment[name]) && (name === ACTIVATE_VARIABLE || isSpanLimit(name)),
  );
}

/** What `register` would warn of, apart from the variables that `variableMistakes` explains. */
function registerWarnings(settings: Settings, environment: Environment): string[] {
  const messages: string[] = [];
  const logger = {
    info(): void {},
    error: (line: string): void => void messages.push(line.replace(`${PACKAGE_NAME}: `, '')),
  };
  const tracer = new Tracer('doctor', undefined, undefined, { logger });
  variablesUsedBy.set(tracer, new Set([...settings.variables, ...SETTING_VARIABLES]));
  readVariable(environment, ACTIVATE_VARIABLE, BOOLEAN, new SafeLogger(logger));
  readSpanLimits(environment, new SafeLogger(logger));
  warnOfIgnoredVariables(tracer, environment);
  return messages;
}

function variableMistakes(settings: Settings, environment: Environment): string[] {
  return Object.entries(environment).flatMap(([name, value]): string[] => {
    if (
      isUnset(value) ||
      settings.variables.has(name) ||
      name === ACTIVATE_VARIABLE ||
      SERVICE_LINK.test(name)
    )
      return [];
    if (SETTING_VARIABLES.includes(name)) return [`${name} does nothing until JAEGER_EXPORTERS names otlp.`];
    return /^jaeger_/i.test(name) ? [`${name} is not a variable that the tracer reads.`] : [];
  });
}

function jaegerMistakes(settings: Settings): string[] {
  const has = (key: string): boolean => settings.resolved.has(`config.reporter.${key}`);
  const hasCredentials = has('username') || has('authToken');
  if (!settings.exporters.includes('jaeger')) {
    return hasCredentials || has('headers')
      ? ["Jaeger's credentials and headers are not sent with OTLP, which takes OTEL_EXPORTER_OTLP_HEADERS."]
      : [];
  }
  if (has('collectorEndpoint')) {
    return has('agentHost') || has('agentPort')
      ? ['Both a collector endpoint and an agent are set. Spans go to the collector only.']
      : [];
  }
  return hasCredentials
    ? ['Credentials are set, but only a collector endpoint (JAEGER_ENDPOINT) uses them.']
    : [];
}

export function environmentMistakes(settings: Settings, environment: Environment): string[] {
  const messages = [
    ...variableMistakes(settings, environment),
    ...registerWarnings(settings, environment),
    ...jaegerMistakes(settings),
  ];
  if (settings.get('config.sampler.param') === 0)
    messages.push('The sampler parameter is 0, so new traces are not sampled.');
  return messages;
}
