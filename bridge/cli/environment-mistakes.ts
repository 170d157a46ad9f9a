// What `doctor` says of the variables, beyond the warnings that a tracer gives at start-up.
import {
  BOOLEAN,
  describeWrongSetting,
  isUnset,
  RATE,
  type ValueKind,
} from '../../src/values/setting-values';
import type { Settings } from '../configuration/settings';
import { type Setting, SETTINGS } from '../configuration/settings-table';
import type { Environment } from '../configuration/variables';

const REGISTER_VARIABLES = new Map<string, ValueKind<unknown>>([
  ['JAEGER_ACTIVATE_SPANS', BOOLEAN],
  ...[
    'OTEL_ATTRIBUTE_COUNT_LIMIT',
    'OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT',
    'OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT',
    'OTEL_SPAN_ATTRIBUTE_VALUE_LENGTH_LIMIT',
    'OTEL_SPAN_EVENT_COUNT_LIMIT',
    'OTEL_SPAN_LINK_COUNT_LIMIT',
    'OTEL_EVENT_ATTRIBUTE_COUNT_LIMIT',
    'OTEL_LINK_ATTRIBUTE_COUNT_LIMIT',
  ].map((name: string): [string, ValueKind<unknown>] => [name, RATE]),
]);
const SETTING_VARIABLES = Object.values(SETTINGS).flatMap(
  (setting: Setting): string[] => setting.variables ?? [],
);
const TRACING_VARIABLE = /^(jaeger_|otel_(traces_|bsp_|exporter_(otlp_(?!metrics|logs)|zipkin)))/i;
// What Kubernetes sets for a Service whose name starts with "jaeger".
const SERVICE_LINK = /_SERVICE_(HOST|PORT)|_PORT(_\d+_|$)/;

/** Those that are set, of the variables that only `register` reads. */
export function registerVariables(environment: Environment): string[] {
  return [...REGISTER_VARIABLES.keys()].filter((name: string): boolean => !isUnset(environment[name]));
}

function variableMistakes(settings: Settings, environment: Environment): string[] {
  return Object.entries(environment).flatMap(([name, value]): string[] => {
    if (settings.variables.has(name) || SERVICE_LINK.test(name)) return [];
    // Of `JAEGER_PASSWORD: a=b`, a loader makes a name with the secret in it.
    const word = /^[\w.-]*/.exec(name)?.[0];
    if (word !== name)
      return TRACING_VARIABLE.test(name) ? [`${word} must be followed by = in an env file.`] : [];
    if (isUnset(value)) return [];
    const kind = REGISTER_VARIABLES.get(name);
    if (kind)
      return kind.parse(value) === undefined ? [`${describeWrongSetting(name, value, kind.accepted)}.`] : [];
    if (SETTING_VARIABLES.includes(name)) return [`${name} does nothing until JAEGER_EXPORTERS names otlp.`];
    return TRACING_VARIABLE.test(name) ? [`${name} is not a variable that the tracer reads.`] : [];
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
  const messages = [...variableMistakes(settings, environment), ...jaegerMistakes(settings)];
  if (settings.get('config.sampler.param') === 0)
    messages.push('The sampler parameter is 0, so new traces are not sampled.');
  return messages;
}
