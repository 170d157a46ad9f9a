import {
  type BaggageRestrictionManager,
  RemoteBaggageRestrictionManager,
} from '../../src/baggage/restrictions';
import { type AnySampler, isOtelSampler } from '../../src/sampling/adapt-sampler';
import { ConstSampler, ProbabilisticSampler, RateLimitingSampler } from '../../src/sampling/basic-samplers';
import { RemoteSampler, type RemoteSamplerOptions } from '../../src/sampling/remote-sampler';
import { RemoteThrottler } from '../../src/sampling/remote-throttler';
import { RateLimitingThrottler, type Throttler } from '../../src/sampling/throttlers';
import { describeWrongSetting, PROBABILITY, RATE, settingError } from '../../src/values/setting-values';
import { isSamplerObject } from './misplaced-keys';
import { buildOtelSampler, otelSamplerName } from './otel-sampler';
import { type Resolved, type Settings, type Shared, valueAt } from './settings';
import { REMOTE_SAMPLER_OPTIONS } from './settings-table';
import type { BaggageRestrictionsConfig, SamplerConfig, ThrottlerConfig } from './types';

function samplerParam(settings: Settings, type: string): number | undefined {
  const path = 'config.sampler.param';
  // NaN is a number, so jaeger-client let it through.
  settings.refuse(path, ({ given }: Resolved): boolean => typeof given !== 'number');
  const resolved = settings.resolved.get(path);
  if (resolved === undefined && type !== 'remote') {
    const inCode = settings.resolved.get('config.sampler.type')?.source === 'config.sampler.type';
    if (inCode) throw settingError(path, undefined, `a number for the ${type} sampler`);
    settings.warnings.push(`JAEGER_SAMPLER_PARAM is not set, so the ${type} sampler samples nothing.`);
  }
  const param = resolved?.value as number | undefined;
  if (resolved === undefined || param === undefined) return undefined;
  const kind = type === 'ratelimiting' ? RATE : PROBABILITY;
  if (type !== 'const' && kind.parse(param) === undefined)
    throw settingError(resolved.source, param, kind.accepted);
  if (type === 'const' && param !== 0 && param !== 1) {
    settings.warnings.push(
      `${describeWrongSetting(resolved.source, param, '0 or 1 for const')}, so nothing is sampled.`,
    );
  }
  return param;
}

/** Nothing else would ever stop its polling. */
export function closeReplacedSampler(sampler: unknown): void {
  if (sampler instanceof RemoteSampler) sampler.close();
}

/** `own` is the sampler that was given to `new Tracer`. */
export function buildSampler(settings: Settings, shared: Shared, own?: AnySampler): AnySampler {
  const inConfig = valueAt(settings.given, 'config.sampler');
  const inCode = own ?? (isSamplerObject(inConfig) ? (inConfig as AnySampler) : undefined);
  const name = otelSamplerName(settings);
  if (name === undefined) return inCode ?? buildJaegerSampler(settings, shared);
  closeReplacedSampler(inCode);
  return buildOtelSampler(name, settings, shared);
}

function buildJaegerSampler(settings: Settings, { serviceName, ...shared }: Shared): AnySampler {
  const inConfig = valueAt(settings.given, 'config.sampler');
  const { type = 'remote', refreshIntervalMs, ...remote } = settings.section<SamplerConfig>('config.sampler');
  const param = samplerParam(settings, type);
  const inOptions = settings.get<AnySampler>('options.sampler');
  if (inOptions && !isSamplerObject(inOptions)) {
    const problem = describeWrongSetting(
      'options.sampler',
      inOptions,
      'a sampler object; settings belong in config.sampler',
    );
    if (!inConfig) throw new Error(problem);
    settings.warnings.push(`${problem}, and ignored it.`);
  } else if (inOptions && inConfig) {
    settings.warnings.push('options.sampler was ignored, since config.sampler is set.');
  }
  if (!inConfig && isOtelSampler(inOptions)) return inOptions;

  if (settings.resolved.get('config.sampler.type')?.problem !== undefined) {
    settings.warnings.push('Without a usable sampler type, no new trace is sampled.');
    return new ConstSampler(false);
  }
  if (type === 'const') return new ConstSampler(param === 1);
  if (type === 'probabilistic') return new ProbabilisticSampler(param ?? 0);
  if (type === 'ratelimiting') return new RateLimitingSampler(param ?? 0);

  const options: RemoteSamplerOptions = { ...remote, ...shared, refreshInterval: refreshIntervalMs };
  if (param !== undefined) options.sampler = new ProbabilisticSampler(param);
  for (const key of inConfig ? [] : [...REMOTE_SAMPLER_OPTIONS, 'sampler']) {
    const value = valueAt(settings.given, `options.${key}`);
    if (value !== undefined) Object.assign(options, { [key]: value });
  }
  return new RemoteSampler(serviceName, options);
}

export function buildThrottler(
  settings: Settings,
  { serviceName, ...shared }: Shared,
): Throttler | undefined {
  const own =
    settings.get<Throttler>('options.throttler') || settings.get<Throttler>('options.debugThrottler');
  if (own) return own;
  const config = settings.section<ThrottlerConfig>('config.throttler');
  if (config.maxTracesPerSecond !== undefined)
    return new RateLimitingThrottler(config.maxTracesPerSecond, shared);
  return valueAt(settings.given, 'config.throttler')
    ? new RemoteThrottler(serviceName, { ...config, ...shared })
    : undefined;
}

export function buildRestrictions(
  settings: Settings,
  { serviceName, ...shared }: Shared,
): BaggageRestrictionManager | undefined {
  const own = settings.get<BaggageRestrictionManager>('options.baggageRestrictionManager');
  if (own || !valueAt(settings.given, 'config.baggageRestrictions')) return own;
  const config = settings.section<BaggageRestrictionsConfig>('config.baggageRestrictions');
  return new RemoteBaggageRestrictionManager(serviceName, { ...config, ...shared });
}
