const assert = require('node:assert/strict');
const { describe, test } = require('node:test');
const grpc = require('@grpc/grpc-js');
const { BatchingSender, HTTPTransport, OtlpEncoder, OTLPSender } = require('jaeger-otel-bridge');
const { until } = require('../support/servers');
const { runNode } = require('../support/tracers');
const {
  partialSuccess,
  rpcStatus,
  startOtlpGrpc,
  startOtlpHttp,
  startSilentServer,
  tracerOn,
} = require('./support');

const stats = (sent, failed) => ({ sent, failed, dropped: 0, queued: 0 });

for (const [protocol, start] of Object.entries({ 'http/protobuf': startOtlpHttp, grpc: startOtlpGrpc })) {
  describe(protocol, { concurrency: true }, () => {
    test('spans arrive in several batches, with headers, plain and compressed', async (t) => {
      for (const compression of ['none', 'gzip']) {
        const server = await start(t);
        const sender = new OTLPSender({ ...server.options, compression, headers: { 'X-Tenant': 'a' } });
        const { tracer, reporter, finish } = tracerOn(t, sender);
        finish(600, { body: 'x'.repeat(2000) });
        await tracer.close();
        assert.deepEqual([server.spans.length, server.calls.length, reporter.stats], [600, 3, stats(600, 0)]);
        assert.equal(server.calls[0].headers['x-tenant'], 'a');
      }
    });

    test('a partial success is counted and not tried again; a warning costs no span', async (t) => {
      const bodies = [
        partialSuccess(2, 'too old'),
        partialSuccess(0, 'deprecated'),
        partialSuccess(99, ''),
        Buffer.alloc(0),
      ];
      const server = await start(t, ({ index }) => ({ body: bodies[index] }));
      const { tracer, reporter, metrics, logger, finish } = tracerOn(t, new OTLPSender(server.options));
      for (const expected of [stats(3, 2), stats(8, 2), stats(8, 7), stats(13, 7)]) {
        finish(5);
        await tracer.flush();
        assert.deepEqual(reporter.stats, expected);
      }
      assert.deepEqual([server.calls.length, metrics.outcomes()], [4, { sent: 13, failed: 7, dropped: 0 }]);
      assert.match(logger.errors.join('\n'), /rejected 2 spans: too old.*\n.*with a warning: deprecated/);
    });

    test('a server that never answers times out, and its connection is given up', async (t) => {
      const { url, sockets } = await startSilentServer(t);
      const sender = new OTLPSender({ protocol, endpoint: url, timeoutMs: 100, retryForMs: 0 });
      const { tracer, reporter, logger, finish } = tracerOn(t, sender);
      for (let round = 0; round < 2; round++) await (finish(1), tracer.flush());
      assert.deepEqual(reporter.stats, stats(0, 2));
      assert.match(logger.errors[0], /timed out after 100 ms/);
      await until(() => sockets.length === 2 && sockets.every((socket) => socket.destroyed));
    });

    test('a script that never calls close exits, and its spans arrive', async (t) => {
      const server = await start(t);
      const silent = await startSilentServer(t);
      const program = (options) => `const j = require('jaeger-otel-bridge');
        const tracer = new j.Tracer('s', new j.RemoteReporter(new j.OTLPSender(${JSON.stringify(options)})), new j.ConstSampler(true));
        tracer.startSpan('flushed').finish(); tracer.flush().then(() => tracer.startSpan('left').finish());`;
      const hanging = { protocol, endpoint: silent.url, timeoutMs: 50, retryForMs: 0 };
      for (const options of [server.options, hanging])
        assert.deepEqual(await runNode(['-e', program(options)]), { code: 0, stdout: '', stderr: '' });
      assert.deepEqual(
        server.spans.map((span) => span.name),
        ['flushed', 'left'],
      );
    });
  });
}

/** How many tries a batch gets whose first is answered so. */
async function triesAfter(t, start, reply, makeSender = (options) => new OTLPSender(options)) {
  const server = await start(t, ({ index }) => (index === 0 ? reply : undefined));
  const { tracer, reporter, logger, finish } = tracerOn(t, makeSender(server.options));
  finish(1);
  await tracer.close();
  assert.equal(reporter.stats.sent, server.calls.length - 1);
  return { tries: server.calls.length, calls: server.calls, log: logger.errors.join() };
}

test('over HTTP only 429, 502, 503 and 504 are tried again, also with the plain transport', async (t) => {
  const plain = (options) => new BatchingSender(new OtlpEncoder(), new HTTPTransport(options));
  const statuses = [400, 404, 429, 500, 501, 502, 503, 504];
  for (const makeSender of [undefined, plain]) {
    const runs = await Promise.all(
      statuses.map((status) =>
        triesAfter(t, startOtlpHttp, { status, body: rpcStatus('no tenant') }, makeSender),
      ),
    );
    assert.deepEqual(
      statuses.filter((status, index) => runs[index].tries === 2),
      [429, 502, 503, 504],
    );
    assert.match(runs[0].log, /HTTP 400 \(no tenant\)/);
    const { path, 'content-type': type } = runs[0].calls[0].headers;
    assert.deepEqual([path, type], ['/v1/traces', 'application/x-protobuf']);
  }
});

test('over gRPC the statuses that OTLP lists are tried again', async (t) => {
  const codes = Array.from({ length: 16 }, (_, index) => index + 1);
  const runs = await Promise.all(
    codes.map((code) => triesAfter(t, startOtlpGrpc, { code, details: 'é 100%' })),
  );
  assert.deepEqual(
    codes.filter((code, index) => runs[index].tries === 2).map((code) => grpc.status[code]),
    ['CANCELLED', 'DEADLINE_EXCEEDED', 'ABORTED', 'OUT_OF_RANGE', 'UNAVAILABLE', 'DATA_LOSS'],
  );
  assert.match(runs[15].log, /UNAUTHENTICATED \(é 100%\)/);
});

test('RESOURCE_EXHAUSTED with RetryInfo is tried again after its delay', async (t) => {
  const metadata = new grpc.Metadata();
  metadata.set('grpc-status-details-bin', rpcStatus('slow down', 400));
  const { calls } = await triesAfter(t, startOtlpGrpc, { code: grpc.status.RESOURCE_EXHAUSTED, metadata });
  assert.ok(calls[1].at - calls[0].at >= 390);
});

test("a gRPC server's message limit splits batches, and cuts a span that is too large alone", async (t) => {
  const server = await startOtlpGrpc(t, undefined, { 'grpc.max_receive_message_length': 20_000 });
  const { tracer, reporter, finish } = tracerOn(t, new OTLPSender(server.options));
  finish(100, { body: 'x'.repeat(2000) });
  finish(1, { body: 'x'.repeat(200_000) });
  await tracer.close();
  assert.deepEqual([server.spans.length, reporter.stats], [101, stats(101, 0)]);
  assert.equal(server.spans.filter(({ tags }) => tags['jaeger.truncated']).length, 1);
});

test('a gRPC server that restarts is connected to again', async (t) => {
  const first = await startOtlpGrpc(t);
  const { tracer, reporter, logger, finish } = tracerOn(
    t,
    new OTLPSender(first.options),
    {},
    { bufferFlushInterval: 10 },
  );
  await (finish(1), tracer.flush());
  first.stop();
  finish(2);
  await until(() => /ECONNREFUSED/.test(logger.errors.join()));
  const second = await startOtlpGrpc(t, undefined, { port: first.port });
  await tracer.close();
  assert.deepEqual([second.spans.length, reporter.stats], [2, stats(3, 0)]);
});

test('wrong options fail at once and are named', () => {
  const wrong = {
    protocol: 'http',
    compression: 'zstd',
    endpoint: 'collector',
    timeoutMs: 'soon',
    headers: { 'a b': 'c' },
  };
  for (const protocol of ['http/protobuf', 'grpc'])
    for (const [name, value] of Object.entries(wrong))
      assert.throws(() => new OTLPSender({ protocol, [name]: value }), { message: new RegExp(`^${name} `) });
});

test('over gRPC, a reply is taken while 20 MB still wait to go out', async (t) => {
  const server = await startOtlpGrpc(t);
  const { tracer, reporter, logger, finish } = tracerOn(
    t,
    new OTLPSender({ ...server.options, maxConcurrentRequests: 6 }),
  );
  const body = 'x'.repeat(1_000_000);
  finish(1, { a: body });
  finish(5, { a: body, b: body, c: body, d: body });
  await tracer.close();
  assert.deepEqual([reporter.stats, logger.errors], [stats(6, 0), []]);
});
