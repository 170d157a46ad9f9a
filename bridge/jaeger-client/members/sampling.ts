import {
  ConstSampler,
  GuaranteedThroughputSampler,
  ProbabilisticSampler,
  RateLimitingSampler,
} from '../../../src/sampling/basic-samplers';
import { PerOperationSampler } from '../../../src/sampling/per-operation-sampler';
import { RemoteSampler } from '../../../src/sampling/remote-sampler';
import { RemoteThrottler } from '../../../src/sampling/remote-throttler';
import { alias, define } from './define';

alias(ConstSampler, '_decision');
alias(ProbabilisticSampler, '_samplingRate');
alias(RateLimitingSampler, '_maxTracesPerSecond _rateLimiter');
alias(GuaranteedThroughputSampler, '_probabilisticSampler _lowerBoundSampler');
alias(PerOperationSampler, '_maxOperations _defaultSampler _defaultLowerBound');
define(PerOperationSampler, {
  get _samplersByOperation(): object {
    return Object.fromEntries(this.samplers);
  },
});
alias(
  RemoteSampler,
  `_sampler _serviceName _refreshInterval _maxOperations _onSamplerUpdate _metrics _logger:log.target
   _host:poller.host _port:poller.port _samplingPath:poller.path _refreshSamplingStrategy:refresh
   _handleSamplingServerResponse:onReply`,
);
alias(
  RemoteThrottler,
  `_serviceName _credits _uuid _refreshIntervalMs _onCreditsUpdate _metrics _logger:log.target
   _host:poller.host _port:poller.port _refreshCredits:refresh _fetchCredits:fetch _incrementCredits:addCredits`,
);
