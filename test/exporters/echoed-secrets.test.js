// Servers that repeat the credentials that they were sent.
const assert = require('node:assert/strict');
const { join } = require('node:path');
const { test } = require('node:test');
const { OTLPSender } = require('jaeger-otel-bridge');
const { ROOT, runNode } = require('../support/tracers');
const { partialSuccess, rpcStatus, startOtlpGrpc, startOtlpHttp, tracerOn } = require('./support');

const COMMAND = join(ROOT, require('jaeger-otel-bridge/package.json').bin['jaeger-otel-bridge']);
const TOKEN = 'hunter/4242+hunter"4242=hunter';
const SECRET = /hunter|4242|aHVudGVy/i;
const PROTOBUF = { 'content-type': 'application/x-protobuf' };

const ANSWERS = [
  [startOtlpHttp, (text) => ({ status: 401, headers: PROTOBUF, body: rpcStatus(text) })],
  [startOtlpHttp, (text) => ({ headers: PROTOBUF, body: partialSuccess(1, text) })],
  [startOtlpGrpc, (text) => ({ code: 16, details: text })],
  [startOtlpGrpc, (text) => ({ body: partialSuccess(0, text) })],
];

async function logOf(t, options) {
  const { tracer, logger, finish } = tracerOn(t, new OTLPSender(options));
  await (finish(1), tracer.close());
  return logger.errors.join();
}

test('a token is hidden in a reply, whole, cut short or encoded, and the rest is kept', async (t) => {
  const echoes = [
    `Bearer ${TOKEN}`,
    `${TOKEN.slice(0, 12)}...`,
    TOKEN.toUpperCase(),
    encodeURIComponent(TOKEN),
    JSON.stringify(TOKEN),
    btoa(TOKEN),
  ];
  for (const [start, answer] of ANSWERS) {
    const server = await start(t, () => answer(`a bad token: ${echoes.join(' ')}, sorry`));
    for (const headers of [{ Authorization: `Bearer ${TOKEN}` }, { 'x-key': TOKEN, 'x-tenant': 'b' }]) {
      const log = await logOf(t, { ...server.options, headers });
      assert.match(log, /a bad token: Bearer \*\*\* .*, sorry/);
      assert.doesNotMatch(log, SECRET);
    }
  }
});

test('so are the password and the query of an endpoint', async (t) => {
  const server = await startOtlpHttp(t, ({ headers }) =>
    ANSWERS[0][1](`refused ${headers.authorization} (password hunter) at ${headers.path}`),
  );
  const endpoint = `${server.options.endpoint.replace('//', '//ann:hunter@')}?key=4242`;
  assert.match(
    await logOf(t, { endpoint }),
    /refused Basic \*\*\* \(password \*\*\*\) at \/v1\/traces\?key=\*\*\*\)/,
  );
});

test('doctor shows the reason for a refusal without the token', async (t) => {
  for (const [start, answer] of [ANSWERS[0], ANSWERS[2]]) {
    const { options } = await start(t, ({ headers }) => answer(`no match for ${headers.authorization}`));
    const env = {
      ...{ JAEGER_SERVICE_NAME: 's', JAEGER_SAMPLER_TYPE: 'const', JAEGER_SAMPLER_PARAM: '1' },
      JAEGER_EXPORTERS: 'otlp',
      OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: options.endpoint,
      OTEL_EXPORTER_OTLP_PROTOCOL: options.protocol ?? 'http/protobuf',
      OTEL_EXPORTER_OTLP_HEADERS: `authorization=Bearer%20${encodeURIComponent(TOKEN)}`,
    };
    const { code, stdout } = await runNode([COMMAND, 'doctor'], { env });
    assert.deepEqual([code, /FAILED.*no match for Bearer \*\*\*/.test(stdout)], [1, true]);
    assert.doesNotMatch(stdout, SECRET);
  }
});
