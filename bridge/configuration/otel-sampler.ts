// OTEL_TRACES_SAMPLER and its argument, on our own samplers. Only the OTel mode reads them.
import { ConstSampler, ProbabilisticSampler } from '../../src/sampling/basic-samplers';
import { DEFAULT_SAMPLING_RATE, RemoteSampler } from '../../src/sampling/remote-sampler';
import type { Sampler } from '../../src/sampling/sampler';
import { TraceIdRatioSampler } from '../../src/sampling/trace-id-ratio-sampler';
import { splitPair } from '../../src/propagation/header-encoding';
import { describeWrongSetting, PROBABILITY } from '../../src/values/setting-values';
import { ownValue } from '../../src/values/tags';
import type { Settings, Shared } from './settings';
import { SAMPLER_VARIABLE } from './settings-table';
import type { SamplerConfig } from './types';
import { AGENT_ADDRESS, OTEL_DURATION, type SettingKind } from './variable-kinds';

const ARGUMENT = 'OTEL_TRACES_SAMPLER_ARG';
const PARAM = 'config.sampler.param';
const PARENT_BASED = 'parentbased_';

/** The keys of `jaeger_remote`'s argument, each with the setting that it fills. */
const REMOTE_KEYS: Record<string, [path: string, kind: SettingKind]> = {
  endpoint: ['config.sampler.endpoint', AGENT_ADDRESS],
  pollingIntervalMs: ['config.sampler.refreshIntervalMs', OTEL_DURATION],
  initialSamplingRate: [PARAM, PROBABILITY],
};

/** The name in OTEL_TRACES_SAMPLER, if that has chosen the sampler. */
export function otelSamplerName(settings: Settings): string | undefined {
  const path = 'config.sampler.type';
  return settings.sourceOf(path) === SAMPLER_VARIABLE ? settings.get(path) : undefined;
}

function readRemoteArgument(settings: Settings, argument: string): void {
  for (const part of argument.split(',')) {
    const [key = '', value] = splitPair(part) ?? [];
    const [path, kind] = ownValue(REMOTE_KEYS, key) ?? [];
    if (path !== undefined && kind !== undefined) {
      settings.override(path, settings.parse(value, `${ARGUMENT}'s ${key}`, kind));
    } else if (part.trim() !== '') {
      const accepted = `a list of key=value with the keys ${Object.keys(REMOTE_KEYS).join(', ')}`;
      settings.warnings.push(`${describeWrongSetting(ARGUMENT, part, accepted)}, and skipped that part.`);
    }
  }
}

/** Puts the argument in place of the code's parameter, which was meant for another sampler. */
export function readSamplerArgument(settings: Settings): void {
  const name = otelSamplerName(settings);
  if (name === undefined) return;
  settings.resolved.delete(PARAM);
  const argument = name.includes('always') ? undefined : settings.take(ARGUMENT);
  if (argument === undefined) return;
  if (name.endsWith('remote')) readRemoteArgument(settings, argument);
  else settings.override(PARAM, settings.parse(argument, ARGUMENT, PROBABILITY));
}

function remoteSampler(config: Partial<SamplerConfig>, { serviceName, ...shared }: Shared): Sampler {
  return new RemoteSampler(serviceName, {
    ...config,
    ...shared,
    sampler: new ProbabilisticSampler(config.param ?? DEFAULT_SAMPLING_RATE),
    refreshInterval: config.refreshIntervalMs,
    pollsAtOnce: true,
  });
}

export function buildOtelSampler(name: string, settings: Settings, shared: Shared): Sampler {
  const config = settings.section<SamplerConfig>('config.sampler');
  let sampler: Sampler;
  if (name.endsWith('remote')) sampler = remoteSampler(config, shared);
  else if (name.endsWith('ratio')) sampler = new TraceIdRatioSampler(config.param ?? 1);
  else sampler = new ConstSampler(name.endsWith('on'));
  sampler.overrulesCaller = !name.startsWith(PARENT_BASED);
  return sampler;
}
