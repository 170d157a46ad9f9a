// A password that is misread becomes a host name, so these tests run without a network.
require('./no-connections');

const assert = require('node:assert/strict');
const { join } = require('node:path');
const { test } = require('node:test');
const fc = require('fast-check');
const jaeger = require('jaeger-otel-bridge');
const { recordingLogger, ROOT, runNode } = require('../support/tracers');
const { SAMPLING, start } = require('./variables');

const COMMAND = join(ROOT, require('jaeger-otel-bridge/package.json').bin['jaeger-otel-bridge']);
const SECRET = /hunter|4242/i;
const HOST = 'collector.invalid:8080';
const pieces = fc.array(fc.constantFrom('hunter', '4242', ...'@/?#\\:=&, "\'%\n'), {
  minLength: 1,
  maxLength: 4,
});
const PASSWORDS = fc.sample(pieces, { seed: 11, numRuns: 60 }).map((list) => `${list.join('')}hunter`);

const OTLP = { JAEGER_EXPORTERS: 'otlp', OTEL_EXPORTER_OTLP_ENDPOINT: `http://${HOST}` };
const GRPC = { ...OTLP, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' };
const THRIFT = { JAEGER_ENDPOINT: `http://${HOST}` };
const REMOTE = { ...THRIFT, JAEGER_SAMPLER_TYPE: 'remote' };
const ADDRESSES = [
  ['JAEGER_ENDPOINT', {}],
  ['JAEGER_AGENT_HOST', {}],
  ['JAEGER_SAMPLING_ENDPOINT', REMOTE],
  ['JAEGER_SAMPLER_MANAGER_HOST_PORT', REMOTE],
  ['OTEL_EXPORTER_OTLP_ENDPOINT', OTLP],
  ['OTEL_EXPORTER_OTLP_TRACES_ENDPOINT', GRPC],
];

/** Checks all that a tracer throws and logs from its start to its close. Something must have gone wrong. */
async function assertNoSecret(t, variables, reporter = {}) {
  const lookup = (host, options, done) => done(new Error(`getaddrinfo ENOTFOUND ${host}`));
  let messages;
  try {
    const { tracer, logger } = start(
      t,
      { ...SAMPLING, ...variables },
      { reporter: { retryForMs: 0, lookup, ...reporter } },
    );
    tracer.startSpan('s').finish();
    await tracer._sampler.refresh?.();
    await tracer.close();
    messages = [...logger.errors, ...logger.infos].join('\n');
  } catch (error) {
    messages = error.stack;
  }
  assert.match(messages, /ECONNREFUSED|ENOTFOUND|must be/);
  assert.doesNotMatch(messages, SECRET, `${JSON.stringify(variables)} gave: ${messages}`);
}

test('no message holds any part of a password in an address', async (t) => {
  for (const [name, others] of ADDRESSES) {
    const addresses = PASSWORDS.flatMap((password) => [
      `http://me:${password}@${HOST}/api?key=hunter`,
      `me@corp.invalid:${password}@${HOST}`,
    ]);
    await Promise.all(addresses.map((address) => assertNoSecret(t, { ...others, [name]: address })));
  }
});

test('nor of one that a loader cut off at its #', async (t) => {
  for (const [name, others] of ADDRESSES) {
    for (const cut of ['http://me:hunter', 'https://me@corp.invalid:4242hunter/x', 'http://me:424242'])
      await assertNoSecret(t, { ...others, [name]: cut });
  }
});

test('nor of a header or a token, however it is miswritten', async (t) => {
  const lists = [
    'Authorization: Basic hunter==',
    'hunter',
    'a=hunter%0Ahunter',
    'a=hunter,hunter',
    '{"a":"hunter="}',
    'a=hunter值',
  ];
  for (const list of lists) {
    await assertNoSecret(t, { ...THRIFT, JAEGER_REPORTER_HEADERS: list, JAEGER_AUTH_TOKEN: list });
    for (const road of [OTLP, GRPC]) {
      await assertNoSecret(t, { ...road, OTEL_EXPORTER_OTLP_HEADERS: list });
      await assertNoSecret(t, road, { otlp: { headers: list } });
      await assertNoSecret(t, road, { otlp: { headers: { 'Authorization: Bearer hunter': '' } } });
    }
  }
});

test("the error of an application's own part is logged without credentials, and with the rest intact", () => {
  const logged = (message) => {
    const logger = recordingLogger();
    const reporter = new jaeger.CompositeReporter([{ report: () => assert.fail(message) }], logger);
    new jaeger.Tracer('s', reporter, new jaeger.ConstSampler(true)).startSpan('s').finish();
    return logger.errors.join();
  };
  for (const password of PASSWORDS)
    assert.doesNotMatch(logged(`no reply from amqp://me:${password}@${HOST}/x?key=hunter`), SECRET, password);
  assert.match(
    logged("http://a.invalid:80, then 'http://me:hunter@b.invalid/x' failed"),
    /http:\/\/a.invalid:80, then 'http:\/\/\*\*\*@b.invalid\/x' failed$/,
  );
});

test('doctor prints no secret of an OTLP destination, or of a miswritten line of an env file', async () => {
  const cases = [
    {
      ...OTLP,
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://hunter:hunter@${HOST}/x?hunter`,
      OTEL_EXPORTER_OTLP_HEADERS: 'a=hunter,b: hunter=',
    },
    {
      ...GRPC,
      OTEL_EXPORTER_OTLP_ENDPOINT: `me:4242/hunter@${HOST}`,
      OTEL_EXPORTER_OTLP_CLIENT_KEY: 'hunter',
    },
    {
      ...THRIFT,
      OTEL_EXPORTER_OTLP_HEADERS: 'a=hunter',
      'JAEGER_PASSWORD: hunter': 'hunter',
      'OTEL_EXPORTER_OTLP_HEADERS hunter': 'hunter',
      JAEGER_USER: 'hunter',
    },
  ];
  const check = async (variables) => {
    const args = ['--require', require.resolve('./no-connections'), COMMAND, 'doctor'];
    const { code, stdout, stderr } = await runNode(args, { env: { ...SAMPLING, ...variables } });
    assert.deepEqual([code, stderr, /FAILED/.test(stdout)], [1, '', true]);
    assert.doesNotMatch(stdout, SECRET);
  };
  await Promise.all(cases.map(check));
});
