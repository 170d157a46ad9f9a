import { growth, spanCost, startup } from './measure.mjs';
import { SERVICE_CASES, SERVICE_TARGETS } from './service-plan.mjs';

const SAMPLED = { measure: spanCost, sampled: true, transport: 'binary', warmUp: 20_000, requests: 60_000 };
const UNSAMPLED = { ...SAMPLED, sampled: false, warmUp: 100_000, requests: 600_000 };
const START = { measure: startup, sampled: true, transport: 'binary' };
const W3C = { w3c: true };
const OTEL = { api: 'opentelemetry', w3c: true };
const ALL = ['bridge', 'bridge, registered', 'jaeger-client', 'OTel shim'];

const INPUTS = [
  'logs',
  'references',
  'value length',
  'object size',
  'baggage items',
  'incoming headers',
  'binary carrier',
  'sampling reply',
  'receiver input',
];

const cases = (workload, setup, contenders) =>
  contenders.map((contender) => ({
    ...setup,
    workload,
    contender,
    name: `${workload}: ${contender}`,
  }));

export const CASES = [
  ...SERVICE_CASES,
  ...cases('sampled, UDP binary', SAMPLED, ALL),
  ...cases('sampled, UDP compact', { ...SAMPLED, transport: 'compact' }, ['bridge']),
  ...cases('sampled, HTTP', { ...SAMPLED, transport: 'http' }, ['bridge', 'jaeger-client']),
  ...cases('unsampled', UNSAMPLED, ALL),
  ...cases('new root, sampled', { ...SAMPLED, root: true }, ALL),
  ...cases('new root, unsampled', { ...UNSAMPLED, root: true }, ALL),
  ...cases('sampled, inside withSpan', { ...SAMPLED, activate: true }, ['bridge, registered']),
  ...cases('unsampled, inside withSpan', { ...UNSAMPLED, activate: true }, ['bridge, registered']),
  ...cases('OTel API, plain SDK', { ...SAMPLED, api: 'bare' }, ['our exporter', 'exporter-jaeger']),
  ...cases('W3C too, sampled', { ...SAMPLED, ...W3C }, ['bridge', 'dd-trace']),
  ...cases('W3C too, unsampled', { ...UNSAMPLED, ...W3C }, ['bridge']),
  ...cases('activateSpans, sampled', { ...SAMPLED, ...W3C, activateSpans: true }, ['bridge, registered']),
  ...cases('activateSpans, unsampled', { ...UNSAMPLED, ...W3C, activateSpans: true }, ['bridge, registered']),
  ...cases('OTel API, sampled, Thrift', { ...SAMPLED, ...OTEL }, ['bridge, registered']),
  ...cases('OTel API, unsampled', { ...UNSAMPLED, ...OTEL, requests: 300_000 }, [
    'bridge, registered',
    'stock SDK',
  ]),
  ...cases('OTel API, OTLP', { ...SAMPLED, ...OTEL, transport: 'otlp' }, [
    'bridge, registered',
    'bridge, stock exporter',
    'stock SDK',
  ]),
  ...cases('OTel API, a processor deletes', { ...SAMPLED, ...OTEL, transport: 'otlp', scrub: true }, [
    'bridge, registered',
    'stock SDK',
  ]),
  ...cases(
    'OTel API after an inject, sampled',
    { ...SAMPLED, ...OTEL, transport: 'otlp', injectedOnce: true },
    ['bridge, registered'],
  ),
  ...cases(
    'OTel API after an inject, unsampled',
    { ...UNSAMPLED, ...OTEL, requests: 300_000, injectedOnce: true },
    ['bridge, registered'],
  ),
  ...cases('OTel API, gRPC', { ...SAMPLED, ...OTEL, transport: 'grpc' }, ['bridge, registered', 'stock SDK']),
  ...cases('sampled, OTLP', { ...SAMPLED, transport: 'otlp' }, ['bridge']),
  ...cases('ten times the tags', { ...SAMPLED, tagFactor: 10 }, ['bridge']),
  ...cases('ten times the spans', { ...SAMPLED, requests: SAMPLED.requests * 10 }, ['bridge']),
  ...INPUTS.map((input) => ({ measure: growth, input, name: input })),
  ...cases('start-up', START, ['bridge', 'jaeger-client']),
];

const lessThan =
  (peer, atLeast) =>
  (workload, peersWorkload = workload) => ({
    label: `${workload}: ${peer} ÷ bridge`,
    of: [`${peersWorkload}: ${peer}`, `${workload}: bridge`],
    atLeast,
  });
const BINARY = 'sampled, UDP binary';
const STOCK = 'OTel API, OTLP: stock SDK';
const STOCK_UNSAMPLED = 'OTel API, unsampled: stock SDK';

/** Without a target, the ratio is only reported. */
function against(peer, ours, atLeast) {
  return {
    label: `${ours.replace(/: .*/, '')}: ${peer.replace(/.*: /, '')} ÷ ${ours.replace(/.*: |, registered/g, '')}`,
    of: [peer, ours],
    atLeast,
  };
}

/** Each is a ratio of two cases, both less the `baseline` case if it names one. */
export const TARGETS = [
  ...SERVICE_TARGETS,
  ...[lessThan('jaeger-client', 5), lessThan('OTel shim', 10)].flatMap((target) => [
    target(BINARY),
    target('sampled, UDP compact', BINARY),
    target('new root, sampled'),
  ]),
  lessThan('jaeger-client', 5)('sampled, HTTP'),
  lessThan('jaeger-client', 1.5)('unsampled'),
  lessThan('jaeger-client', 1.5)('new root, unsampled'),
  ...[BINARY, 'unsampled', 'new root, sampled', 'new root, unsampled'].map((workload) => ({
    label: `${workload}: registered ÷ not`,
    of: [`${workload}: bridge, registered`, `${workload}: bridge`],
    atMost: 1.25,
  })),
  {
    label: 'OTel API: exporter-jaeger ÷ our exporter',
    of: ['OTel API, plain SDK: exporter-jaeger', 'OTel API, plain SDK: our exporter'],
    atLeast: 3,
  },
  against(`${BINARY}: jaeger-client`, 'W3C too, sampled: bridge', 4),
  against('W3C too, sampled: dd-trace', 'W3C too, sampled: bridge'),
  against('unsampled: jaeger-client', 'W3C too, unsampled: bridge', 1),
  against(STOCK, 'activateSpans, sampled: bridge, registered', 1),
  against(STOCK_UNSAMPLED, 'activateSpans, unsampled: bridge, registered', 1),
  against(STOCK, 'OTel API, sampled, Thrift: bridge, registered', 2.75),
  against(STOCK_UNSAMPLED, 'OTel API, unsampled: bridge, registered', 1.25),
  against(STOCK, 'OTel API, OTLP: bridge, stock exporter', 0.9),
  against(STOCK, 'OTel API, OTLP: bridge, registered', 3),
  against('OTel API, a processor deletes: stock SDK', 'OTel API, a processor deletes: bridge, registered', 2),
  against(STOCK, 'OTel API after an inject, sampled: bridge, registered', 3),
  against(STOCK_UNSAMPLED, 'OTel API after an inject, unsampled: bridge, registered', 1.5),
  against('sampled, HTTP: jaeger-client', 'sampled, OTLP: bridge', 5),
  against('OTel API, gRPC: stock SDK', 'OTel API, gRPC: bridge, registered'),
  {
    ...against(STOCK, 'OTel API, OTLP: bridge, registered', 1),
    label: 'peak memory, OTLP: stock SDK ÷ bridge',
    figure: 'peakMiB',
  },
  { ...lessThan('jaeger-client', 1)('start-up'), figure: 'ms' },
  {
    ...lessThan('jaeger-client', 1)(BINARY),
    label: 'peak memory: jaeger-client ÷ bridge',
    figure: 'peakMiB',
  },
  {
    ...lessThan('jaeger-client', 2)('sampled, UDP compact', BINARY),
    label: 'bytes a span: jaeger-client ÷ bridge compact',
    figure: 'bytes',
  },
  {
    label: 'cost of ten times the tags',
    of: ['ten times the tags: bridge', `${BINARY}: bridge`],
    atMost: 11,
  },
  {
    label: 'cost of ten times the spans',
    of: ['ten times the spans: bridge', `${BINARY}: bridge`],
    times: 10,
    atMost: 11,
  },
];
