// These names are also jaeger-client's `dist/src/constants`.
export const SAMPLED_MASK = 0x1;
export const DEBUG_MASK = 0x2;
export const FIREHOSE_MASK = 0x8;

export const JAEGER_CLIENT_VERSION_TAG_KEY = 'jaeger.version';
export const TRACER_HOSTNAME_TAG_KEY = 'hostname';
export const TRACER_CLIENT_ID_TAG_KEY = 'client-uuid';
export const PROCESS_IP = 'ip';

export const SAMPLER_TYPE_TAG_KEY = 'sampler.type';
export const SAMPLER_PARAM_TAG_KEY = 'sampler.param';
export const SAMPLER_TYPE_CONST = 'const';
export const SAMPLER_TYPE_PROBABILISTIC = 'probabilistic';
export const SAMPLER_TYPE_RATE_LIMITING = 'ratelimiting';
export const SAMPLER_TYPE_LOWER_BOUND = 'lowerbound';
export const SAMPLER_TYPE_REMOTE = 'remote';

export const JAEGER_DEBUG_HEADER = 'jaeger-debug-id';
export const JAEGER_BAGGAGE_HEADER = 'jaeger-baggage';
export const TRACER_BAGGAGE_HEADER_PREFIX = 'uberctx-';
export const TRACER_STATE_HEADER_NAME = 'uber-trace-id';
