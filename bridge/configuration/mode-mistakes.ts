// What the OTel mode warns of, beyond wrong values.
import { DEFAULT_SAMPLING_RATE, RemoteSampler } from '../../src/sampling/remote-sampler';
import type { AnySampler } from '../../src/sampling/adapt-sampler';
import { ProbabilisticSampler } from '../../src/sampling/basic-samplers';
import type { Settings } from './settings';
import { OTLP } from './settings-table';

const JAEGER_GRPC_PORT = 14250;

/** What becomes of the traces while a remote sampler has no strategy. */
export function withoutStrategy({ sampler }: RemoteSampler): string {
  const isDefault = sampler instanceof ProbabilisticSampler && sampler.samplingRate === DEFAULT_SAMPLING_RATE;
  return (
    `${isDefault ? 'it keeps one new trace in a thousand' : `${sampler} decides`}. ` +
    'Choose a sampler with OTEL_TRACES_SAMPLER, such as parentbased_always_on'
  );
}

/** Its default address is an agent beside the process, which a service that sends only OTLP has left behind. */
export function hasNoAgent(sampler: RemoteSampler, settings: Settings): boolean {
  return sampler.poller.hasDefaultAddress && !settings.exporters.includes('jaeger');
}

function samplerMistakes(settings: Settings, sampler: AnySampler): string[] {
  if (!(sampler instanceof RemoteSampler)) return [];
  if (hasNoAgent(sampler, settings))
    return [
      `The remote sampler has no agent to ask, so ${withoutStrategy(sampler)}, or name a server in JAEGER_SAMPLING_ENDPOINT.`,
    ];
  return sampler.poller.port === JAEGER_GRPC_PORT
    ? [
        `Port ${JAEGER_GRPC_PORT} serves sampling strategies over gRPC. This sampler asks over HTTP, on port 5778.`,
      ]
    : [];
}

function destinationMistakes(settings: Settings): string[] {
  const old = ['collectorEndpoint', 'agentHost']
    .map((key: string): string | undefined => settings.sourceOf(`config.reporter.${key}`))
    .find(Boolean);
  return old && settings.exporters.join() === 'otlp' && !settings.resolved.has(`${OTLP}.endpoint`)
    ? [
        `In the OTel mode, spans do not go to ${old}. They go to localhost, since OTEL_EXPORTER_OTLP_ENDPOINT is not set.`,
      ]
    : [];
}

export function modeMistakes(settings: Settings, sampler: AnySampler): string[] {
  return settings.otelMode ? [...samplerMistakes(settings, sampler), ...destinationMistakes(settings)] : [];
}
