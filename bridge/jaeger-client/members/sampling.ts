import type { SafeLogger } from '../../../src/runtime/logger';
import type { Poller } from '../../../src/runtime/poller';
import {
  ConstSampler,
  GuaranteedThroughputSampler,
  ProbabilisticSampler,
  RateLimitingSampler,
} from '../../../src/sampling/basic-samplers';
import { PerOperationSampler } from '../../../src/sampling/per-operation-sampler';
import { PrioritySampler } from '../../../src/sampling/priority-sampler';
import { RemoteSampler } from '../../../src/sampling/remote-sampler';
import { RemoteThrottler } from '../../../src/sampling/remote-throttler';
import { inPart, members } from './define';

members(ConstSampler, { _decision: 'decision' });
members(ProbabilisticSampler, { _samplingRate: 'samplingRate' });
members(RateLimitingSampler, { _maxTracesPerSecond: 'maxTracesPerSecond', _rateLimiter: 'rateLimiter' });
members(GuaranteedThroughputSampler, {
  _probabilisticSampler: 'probabilisticSampler',
  _lowerBoundSampler: 'lowerBoundSampler',
});
members(PerOperationSampler, {
  _maxOperations: 'maxOperations',
  _defaultSampler: 'defaultSampler',
  _defaultLowerBound: 'defaultLowerBound',
  _samplersByOperation: (sampler: PerOperationSampler): unknown => Object.fromEntries(sampler.samplers),
});

members(PrioritySampler, { _delegates: 'delegates' });

const pollerOf = (remote: RemoteSampler | RemoteThrottler): Poller => remote.poller;
const REMOTE = {
  _serviceName: 'serviceName',
  _metrics: 'metrics',
  _logger: inPart((remote: RemoteSampler | RemoteThrottler): SafeLogger => remote.log, 'target'),
  _host: inPart(pollerOf, 'host'),
  _port: inPart(pollerOf, 'port'),
} as const;

members(RemoteSampler, {
  ...REMOTE,
  _sampler: 'sampler',
  _refreshInterval: 'refreshInterval',
  _maxOperations: 'maxOperations',
  _onSamplerUpdate: 'onSamplerUpdate',
  _samplingPath: inPart(pollerOf, 'path'),
  _refreshSamplingStrategy: 'refresh',
  _handleSamplingServerResponse: 'onReply',
});
members(RemoteThrottler, {
  ...REMOTE,
  _credits: 'credits',
  _isAllowed: 'isAllowed',
  _uuid: 'uuid',
  _refreshIntervalMs: 'refreshIntervalMs',
  _onCreditsUpdate: 'onCreditsUpdate',
  _refreshCredits: 'refresh',
  _fetchCredits: 'fetch',
  _incrementCredits: 'addCredits',
});
