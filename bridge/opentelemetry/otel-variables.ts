import type { SafeLogger } from '../../src/runtime/logger';
import { DEFAULT_SPAN_LIMITS, type SpanLimits } from '../../src/span/attribute-rules';
import type { Tracer } from '../../src/tracer/tracer';
import {
  COUNT,
  describeWrongSetting,
  isUnset,
  numberKind,
  type ValueKind,
} from '../../src/values/setting-values';
import { settingsOf } from '../configuration/settings';
import type { Environment } from '../configuration/variables';

const COUNT_OR_NONE = numberKind(
  'a whole number of 0 or more',
  (value: number): boolean => value === 0 || COUNT.parse(value) !== undefined,
);

/** The first that is set wins. */
const LIMIT_VARIABLES: Record<keyof SpanLimits, string[]> = {
  attributeCountLimit: ['OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT', 'OTEL_ATTRIBUTE_COUNT_LIMIT'],
  attributeValueLengthLimit: ['OTEL_SPAN_ATTRIBUTE_VALUE_LENGTH_LIMIT', 'OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT'],
  eventCountLimit: ['OTEL_SPAN_EVENT_COUNT_LIMIT'],
  linkCountLimit: ['OTEL_SPAN_LINK_COUNT_LIMIT'],
  // The specification's name, then the one that the JavaScript SDK reads.
  attributePerEventCountLimit: [
    'OTEL_EVENT_ATTRIBUTE_COUNT_LIMIT',
    'OTEL_SPAN_ATTRIBUTE_PER_EVENT_COUNT_LIMIT',
  ],
  attributePerLinkCountLimit: ['OTEL_LINK_ATTRIBUTE_COUNT_LIMIT', 'OTEL_SPAN_ATTRIBUTE_PER_LINK_COUNT_LIMIT'],
};

const OF_THE_SDK =
  /^OTEL_(TRACES_|PROPAGATORS$|SERVICE_NAME$|RESOURCE_ATTRIBUTES$|SDK_DISABLED$|(EXPERIMENTAL_)?CONFIG_FILE$)/;
const OF_EXPORTERS = /^OTEL_(BSP_|EXPORTER_(OTLP_(?!METRICS_|LOGS_)|ZIPKIN_|JAEGER_))/;

/** A wrong value is warned of and ignored, as for every other variable. */
export function readVariable<T>(
  environment: Environment,
  name: string,
  kind: ValueKind<T>,
  log: SafeLogger,
): T | undefined {
  const given = environment[name];
  const value = isUnset(given) ? undefined : kind.parse(given);
  if (value === undefined && !isUnset(given))
    log.warn(`${describeWrongSetting(name, given, kind.accepted)}, and ignored it.`);
  return value;
}

export function readSpanLimits(environment: Environment, log: SafeLogger): SpanLimits {
  const limits = { ...DEFAULT_SPAN_LIMITS };
  for (const limit of Object.keys(limits) as (keyof SpanLimits)[]) {
    const kind = limit === 'attributeValueLengthLimit' ? COUNT : COUNT_OR_NONE;
    const values = LIMIT_VARIABLES[limit].map((name: string): number | undefined =>
      readVariable(environment, name, kind, log),
    );
    limits[limit] = values.find((value): boolean => value !== undefined) ?? limits[limit];
  }
  return limits;
}

/** The warning, if one is due, that names the tracing variables which a stock SDK would act on and this tracer has not. */
export function ignoredVariables(tracer: Tracer, environment: Environment): string[] {
  const used = settingsOf.get(tracer)?.variables;
  // Stock processors and exporters read their own variables.
  const hasProcessors = tracer.recorder.pipeline.processors.length > 0;
  const ignored = Object.keys(environment).filter(
    (name: string): boolean =>
      (OF_THE_SDK.test(name) || (!hasProcessors && OF_EXPORTERS.test(name))) &&
      !isUnset(environment[name]) &&
      !used?.has(name),
  );
  if (ignored.length === 0) return [];
  const hint =
    used === undefined
      ? 'Only initTracerFromEnv and the OTel mode read variables'
      : 'docs/configuration.md lists the variables that it reads';
  return [`The tracer ignores ${ignored.sort().join(', ')}. ${hint}.`];
}
