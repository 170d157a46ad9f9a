// The whole-service benchmark. A row of ROWS is all that a new comparison needs.

const SERVICE = {
  sampled: true,
  connections: 16,
  warmUp: 20_000,
  requests: 80_000,
  slice: 4_000,
  rounds: 11,
};

// `contender` is a key of contenders.js and `code` one of service-handlers.js. `instrumented` adds the stock HTTP
// instrumentation, `env` sets variables, `spans` is how many each request must deliver, and `headers` what it injects.
const OURS = { transport: 'otlp', w3c: true, spans: 3, headers: ['uber-trace-id', 'traceparent'] };
const REGISTERED = { ...OURS, contender: 'bridge, registered' };

const UNTRACED = { name: 'untraced', code: 'untraced', spans: 0, headers: [] };
const JAEGER_CLIENT = {
  name: 'jaeger-client',
  contender: 'jaeger-client',
  code: 'openTracing',
  transport: 'http',
  spans: 3,
  headers: ['uber-trace-id'],
};
const STOCK_SDK = {
  name: 'stock SDK',
  contender: 'stock SDK',
  code: 'rewritten',
  instrumented: true,
  transport: 'otlp',
  spans: 3,
  headers: ['traceparent'],
};
// The tracer is made as for jaeger-client, and the variables do the rest.
const inMode = (name, conventions) => ({
  ...OURS,
  name,
  contender: 'bridge, in the mode',
  code: 'openTracing',
  env: { JAEGER_OTEL_MODE: 'true', JAEGER_OTLP_CONVENTIONS: String(conventions) },
});
const IN_MODE = inMode('bridge, OTel mode', true);

/** Each is the cost that the first of `of` adds to a request, over the cost that the second adds. */
const ROWS = [
  {
    label: 'the alias',
    of: [JAEGER_CLIENT, { ...OURS, name: 'bridge, alias', contender: 'bridge', code: 'openTracing' }],
    atLeast: 5,
  },
  { label: 'the OTel mode', of: [JAEGER_CLIENT, IN_MODE], atLeast: 4 },
  {
    label: 'conventions',
    of: [IN_MODE, inMode('bridge, OTel mode without conventions', false)],
    atMost: 1.15,
  },
  {
    label: 'activateSpans, old middleware and the HTTP instrumentation',
    of: [
      JAEGER_CLIENT,
      {
        ...REGISTERED,
        name: 'bridge, activateSpans',
        code: 'openTracing',
        activateSpans: true,
        instrumented: true,
        spans: 4,
      },
    ],
    atLeast: 1.3,
  },
  {
    label: 'rewritten code and the HTTP instrumentation',
    of: [STOCK_SDK, { ...REGISTERED, name: 'bridge, rewritten', code: 'rewritten', instrumented: true }],
    atLeast: 2,
  },
  {
    label: 'rewritten code and our server adapter',
    of: [STOCK_SDK, { ...REGISTERED, name: 'bridge, adapter', code: 'inAdapter' }],
    atLeast: 3,
  },
];

const caseName = ({ name }) => `service: ${name}`;

export const SERVICE_CASES = [...new Set([UNTRACED, ...ROWS.flatMap(({ of }) => of)])].map((setup) => ({
  ...SERVICE,
  ...setup,
  name: caseName(setup),
}));

export const SERVICE_TARGETS = ROWS.map(({ label, of, ...target }) => ({
  ...target,
  label: `${label}: ${of[0].name} ÷ ${of[1].name}`,
  of: of.map(caseName),
  baseline: caseName(UNTRACED),
  figure: 'requestMicros',
}));
