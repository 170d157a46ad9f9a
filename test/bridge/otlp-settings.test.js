const assert = require('node:assert/strict');
const { copyFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { test } = require('node:test');
const jaeger = require('jaeger-otel-bridge');
const selfsigned = require('selfsigned');
const { startOtlpGrpc, startOtlpHttp } = require('../exporters/support');
const { scratchFolder } = require('../support/processes');
const { startCollector, until } = require('../support/servers');
const { ALWAYS, recordingMetrics, runNode } = require('../support/tracers');
const { SAMPLING, start } = require('./variables');

/** `{ TRACES_TIMEOUT: 5 }` stands for OTEL_EXPORTER_OTLP_TRACES_TIMEOUT=5. */
function otlpVariables(short, exporters = 'otlp') {
  const pairs = Object.entries(short).map(([name, value]) => [`OTEL_EXPORTER_OTLP_${name}`, String(value)]);
  return { ...SAMPLING, JAEGER_EXPORTERS: exporters, ...Object.fromEntries(pairs) };
}

const originOf = (receiver) => new URL(receiver.options.endpoint).origin;

/** Sends one span, and answers with the request that brought it and with what was logged. */
async function sendOne(t, receiver, short, reporter = {}) {
  const { tracer, logger } = start(t, otlpVariables(short), { reporter: { retryForMs: 0, ...reporter } });
  await (tracer.startSpan('one').finish(), tracer.close());
  const log = logger.errors.join('\n');
  assert.deepEqual(
    receiver.spans.splice(0).map((span) => span.name),
    ['one'],
    log,
  );
  return { headers: receiver.calls.at(-1).headers, log };
}

async function certificateFiles(t) {
  const extensions = [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }];
  const make = (value) =>
    selfsigned.generate([{ name: 'commonName', value }], { keyType: 'ec', algorithm: 'sha256', extensions });
  const [server, client, folder] = [await make('server'), await make('client'), scratchFolder(t)];
  const file = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
  return {
    tls: { key: server.private, cert: server.cert, ca: client.cert, requestCert: true },
    otherKey: file('other.key', server.private),
    files: {
      CERTIFICATE: file('ca.pem', server.cert),
      CLIENT_KEY: file('client.key', client.private),
      TRACES_CLIENT_CERTIFICATE: file('client.pem', client.cert),
    },
  };
}

test("the endpoint follows OTel's path rules, and code wins", async (t) => {
  const receiver = await startOtlpHttp(t);
  const { url } = receiver;
  const cases = [
    [{ ENDPOINT: url }, undefined, '/v1/traces'],
    [{ ENDPOINT: `${url}/team/` }, undefined, '/team/v1/traces'],
    [{ ENDPOINT: `"${url}/team?a=1"` }, undefined, '/team/v1/traces?a=1'],
    [
      { ENDPOINT: `${url}/v1/traces` },
      undefined,
      '/v1/traces/v1/traces',
      /belongs in OTEL_EXPORTER_OTLP_TRACES_ENDPOINT/,
    ],
    [{ ENDPOINT: 'wrong', TRACES_ENDPOINT: `${url}/own/` }, undefined, '/own/'],
    [{ TRACES_ENDPOINT: url }, undefined, '/', /TRACES_ENDPOINT is used as it is/],
    [{ ENDPOINT: url, TRACES_ENDPOINT: '' }, undefined, '/v1/traces'],
    [{ TRACES_ENDPOINT: `${url}/loses` }, `${url}/code`, '/code'],
    [{}, url, '/v1/traces'],
    [{}, new URL('/object', url), '/object'],
  ];
  for (const [short, endpoint, path, warning = /^$/] of cases) {
    const sent = await sendOne(t, receiver, short, { otlp: { endpoint } });
    assert.equal(sent.headers.path, path);
    assert.match(sent.log, warning);
  }
});

test('headers and compression arrive by every protocol, and the variables for traces win', async (t) => {
  const receivers = {
    'http/protobuf': await startOtlpHttp(t),
    'http/json': await startOtlpHttp(t),
    grpc: await startOtlpGrpc(t),
  };
  for (const [protocol, receiver] of Object.entries(receivers)) {
    const short = {
      ...{ ENDPOINT: originOf(receiver), PROTOCOL: 'http', TRACES_PROTOCOL: protocol.toUpperCase() },
      ...{ HEADERS: 'Authorization=Basic%20YTpi==, X-Team = loses', TRACES_HEADERS: 'x-team=a%2Cb+c' },
      ...{ COMPRESSION: 'none', TRACES_COMPRESSION: 'gzip' },
    };
    const { headers, log } = await sendOne(t, receiver, short);
    assert.deepEqual([headers.authorization, headers['x-team'], log], ['Basic YTpi==', 'a,b+c', '']);
    if (protocol !== 'grpc') assert.equal(headers['content-encoding'], 'gzip');
    const own = await sendOne(t, receiver, short, { otlp: { headers: { 'x-team': 'code' } } });
    assert.deepEqual([own.headers.authorization, own.headers['x-team']], [undefined, 'code']);
    const asked = await sendOne(t, receiver, short, {
      otlp: { headers: async () => ({ 'X-Team': 'asked' }) },
    });
    assert.deepEqual([asked.headers.authorization, asked.headers['x-team']], [undefined, 'asked']);
  }
});

test('a gRPC endpoint without a scheme uses TLS unless it is insecure, and a scheme wins', async (t) => {
  const { tls, files } = await certificateFiles(t);
  const [plain, secure] = [await startOtlpGrpc(t), await startOtlpGrpc(t, undefined, { tls })];
  const cases = [
    [plain, { ENDPOINT: `127.0.0.1:${plain.port}`, INSECURE: 'True' }],
    [plain, { ENDPOINT: `dns:///127.0.0.1:${plain.port}`, INSECURE: 'false', TRACES_INSECURE: 'true' }],
    [plain, { ENDPOINT: `${originOf(plain)}/`, INSECURE: 'false' }],
    [secure, { ENDPOINT: `127.0.0.1:${secure.port}`, ...files }],
    [secure, { ENDPOINT: originOf(secure), INSECURE: 'true', ...files }],
    [
      secure,
      { ENDPOINT: `127.0.0.1:${secure.port}`, INSECURE: '1', ...files },
      /INSECURE must be true or false/,
    ],
  ];
  for (const [receiver, short, warning = /^$/] of cases)
    assert.match((await sendOne(t, receiver, { PROTOCOL: 'grpc', ...short })).log, warning);
});

test('certificate files set up mutual TLS over HTTP, and wrong ones fail the start-up', async (t) => {
  const { tls, files, otherKey } = await certificateFiles(t);
  const receiver = await startOtlpHttp(t, undefined, { tls });
  const short = { ENDPOINT: receiver.url, ...files };
  assert.equal((await sendOne(t, receiver, short)).log, '');
  await sendOne(t, receiver, { ...short, CERTIFICATE: 'outranked' }, { otlp: { tls: { ca: tls.cert } } });
  const cases = [
    [{ CERTIFICATE: `${otherKey}.gone` }, /OTLP_CERTIFICATE must be the path of a readable PEM file.*\.gone/],
    [{ CERTIFICATE: __filename }, /OTLP_CERTIFICATE must be the path of a readable PEM file/],
    [{ CLIENT_KEY: tls.key }, /OTLP_CLIENT_KEY must be the path .*Received '\*\*\*'$/],
    [{ CLIENT_KEY: '' }, /Only OTEL_EXPORTER_OTLP_TRACES_CLIENT_CERTIFICATE is set/],
    [{ CLIENT_KEY: otherKey }, /OTLP_CLIENT_KEY.*mismatch/],
  ];
  for (const [wrong, message] of cases)
    assert.throws(() => start(t, otlpVariables({ ...short, ...wrong })), message);
});

test('a certificate file that a variable names is read again when it changes', async (t) => {
  const [old, fresh] = [await certificateFiles(t), await certificateFiles(t)];
  const receiver = await startOtlpHttp(t, undefined, { tls: fresh.tls });
  const variables = otlpVariables({ ENDPOINT: receiver.url, ...old.files });
  const { tracer } = start(t, variables, { reporter: { retryForMs: 0 } });
  await (tracer.startSpan('refused').finish(), tracer.flush());
  for (const [name, path] of Object.entries(old.files)) copyFileSync(fresh.files[name], path);
  await (tracer.startSpan('taken').finish(), tracer.flush());
  assert.deepEqual(
    receiver.spans.map((span) => span.name),
    ['taken'],
  );
  const tlsFiles = { ca: fresh.files.CERTIFICATE, key: 'gone' };
  assert.throws(
    () => start(t, variables, { reporter: { otlp: { tlsFiles } } }),
    /tlsFiles.key must be the path/,
  );
});

test('the timeout is in milliseconds, and 0 is no limit', async (t) => {
  const silent = await startOtlpHttp(t, () => new Promise(() => {}));
  const { tracer, logger } = start(
    t,
    otlpVariables({ ENDPOINT: silent.url, TIMEOUT: 60_000, TRACES_TIMEOUT: 30 }),
    { reporter: { retryForMs: 0 } },
  );
  await (tracer.startSpan('s').finish(), tracer.close());
  assert.match(logger.errors.join(), /timed out after 30 ms/);

  const slow = await startOtlpHttp(t, () => new Promise((resolve) => setTimeout(resolve, 50)));
  assert.equal((await sendOne(t, slow, { ENDPOINT: slow.url, TIMEOUT: 0 })).log, '');
  const { log } = await sendOne(t, slow, { ENDPOINT: slow.url, TIMEOUT: '5s', COMPRESSION: 'zstd' });
  assert.match(
    log,
    /COMPRESSION must be one of gzip, none.*ignored it.\n.*TIMEOUT must be milliseconds.*ignored it/,
  );
});

test('settings with which no span could arrive fail the start-up and say what to do', async (t) => {
  const { url, port } = await startOtlpHttp(t);
  const cases = [
    [{ PROTOCOL: 'http' }, {}, /OTEL_EXPORTER_OTLP_PROTOCOL must be one of http\/protobuf, http\/json, grpc/],
    [
      { ENDPOINT: `127.0.0.1:${port}` },
      {},
      /OTEL_EXPORTER_OTLP_ENDPOINT must be an http:\/\/ or https:\/\/ URL/,
    ],
    [{ PROTOCOL: 'grpc', ENDPOINT: 'unix:///run/otel.sock' }, {}, /OTLP_ENDPOINT must be host:port/],
    [{}, { otlp: { protocol: 'udp' } }, /config.reporter.otlp.protocol must be/],
    [{}, { otlp: { timeoutMs: -1 } }, /config.reporter.otlp.timeoutMs must be/],
    [{}, { exporters: [] }, /config.reporter.exporters must be a list of jaeger, otlp or both/],
    [{}, { exporters: ['otlp', 'zipkin'] }, /config.reporter.exporters must be/],
  ];
  for (const [short, reporter, message] of cases)
    assert.throws(() => start(t, otlpVariables({ ENDPOINT: url, ...short }), { reporter }), message);
  assert.throws(
    () => start(t, otlpVariables({ ENDPOINT: url }, 'otpl')),
    /JAEGER_EXPORTERS must be .*'otpl'/,
  );
});

test("an exporter's settings do nothing while it is not chosen", async (t) => {
  const [collector, receiver] = [await startCollector(t), await startOtlpHttp(t)];
  const wrong = {
    ENDPOINT: receiver.url,
    PROTOCOL: 'http',
    CERTIFICATE: '/gone',
    HEADERS: 'x',
    TIMEOUT: 'soon',
  };
  for (const exporters of ['', 'jaeger']) {
    const { tracer, logger } = start(t, otlpVariables(wrong, exporters), { reporter: collector.reporter });
    await (tracer.startSpan('s').finish(), tracer.close());
    assert.deepEqual([collector.spans.splice(0).length, receiver.calls, logger.errors], [1, [], []]);
  }
  await sendOne(t, receiver, { ENDPOINT: receiver.url }, collector.reporter);
  assert.deepEqual(collector.spans, []);
});

test('settings that leave OTLP off against the wish of whoever wrote them are warned of', async (t) => {
  const [collector, receiver] = [await startCollector(t), await startOtlpHttp(t)];
  const variables = otlpVariables({ ENDPOINT: receiver.url });
  const config = (more) => ({
    serviceName: 's',
    sampler: ALWAYS,
    reporter: { ...collector.reporter, ...more },
  });
  const cases = [
    [
      [variables, config(), {}, jaeger.initTracer],
      /JAEGER_EXPORTERS is set, but initTracer reads no variables/,
    ],
    [
      [variables, config(), { reporter: new jaeger.InMemoryReporter() }],
      /JAEGER_EXPORTERS was ignored, since options.reporter/,
    ],
    [
      [{}, config({ otlp: { endpoint: receiver.url } })],
      /config.reporter.otlp does nothing until config.reporter.exporters/,
    ],
    [
      [variables, config({ otlp: { url: receiver.url } })],
      /otlp.url belongs in config.reporter.otlp.endpoint/,
    ],
  ];
  for (const [args, warning] of cases) assert.match(start(t, ...args).logger.errors.join(), warning);
});

test('each exporter has its own queue and counts, and one that hangs does not hold up the other', async (t) => {
  for (const down of ['jaeger', 'otlp']) {
    let recover;
    const recovered = new Promise((resolve) => (recover = resolve));
    const answerOf = (name, status) => () => (name === down ? recovered.then(() => status) : status);
    const servers = {
      jaeger: await startCollector(t, answerOf('jaeger', 202)),
      otlp: await startOtlpHttp(t, answerOf('otlp')),
    };
    const metrics = recordingMetrics();
    const reporter = {
      ...servers.jaeger.reporter,
      exporters: ['jaeger', 'otlp'],
      otlp: { endpoint: servers.otlp.url },
      maxQueueSize: 5,
      flushIntervalMs: 5,
    };
    const { tracer, logger } = start(
      t,
      {},
      { serviceName: 's', sampler: ALWAYS, reporter },
      { metrics },
      jaeger.initTracer,
    );
    const prefixes = down === 'otlp' ? ['', 'otlp_'] : ['otlp_', ''];
    const counts = () =>
      prefixes.map((prefix) =>
        ['spans,result=ok', 'spans,result=dropped', 'queue_length'].map((name) =>
          metrics.get(`${prefix}reporter_${name}`),
        ),
      );
    for (let sent = 5; sent <= 15; sent += 5) {
      for (let i = 0; i < 5; i++) tracer.startSpan('s').finish();
      await until(() => counts()[0][0] === sent);
    }
    assert.deepEqual(counts(), [
      [15, 0, 0],
      [0, 10, 5],
    ]);
    assert.ok(
      logger.errors.length > 0 && logger.errors.every((line) => line.startsWith(`${down} exporter: `)),
    );
    recover();
    await tracer.close();
    assert.deepEqual([counts()[1], servers[down].spans.length], [[5, 10, 0], 5]);
  }
});

test('OTLP loads no protobuf or gRPC library, and a tracer without it loads no HTTP/2', async (t) => {
  const [collector, receiver] = [await startCollector(t), await startOtlpGrpc(t)];
  const script = `require('jaeger-otel-bridge').initTracerFromEnv().startSpan('s').finish();
    process.on('exit', () => console.log([...Object.keys(require.cache), ...process.moduleLoadList].join('\\n')));`;
  const loadedWith = async (exporters) => {
    const env = {
      ...otlpVariables({ ENDPOINT: originOf(receiver), PROTOCOL: 'grpc' }, exporters),
      JAEGER_ENDPOINT: collector.endpoint,
    };
    return (await runNode(['-e', script], { env })).stdout;
  };
  assert.doesNotMatch(await loadedWith('jaeger'), /http2/);
  assert.doesNotMatch(await loadedWith('otlp'), /node_modules\/(protobufjs|@grpc)/);
  assert.deepEqual([collector.spans.length, receiver.spans.length], [1, 1]);
});
