const assert = require('node:assert/strict');
const http = require('node:http');
const { test } = require('node:test');
const { setTimeout: sleep } = require('node:timers/promises');
const { startCollector, until } = require('../support/servers');
const { remoteTracer } = require('../support/tracers');

function finishSpans(tracer, count, tags) {
  for (let i = 0; i < count; i++) tracer.startSpan('s', { tags }).finish();
}

test('all spans have arrived when the callback of close runs', async (t) => {
  const collector = await startCollector(t, () => sleep(30, 202));
  const { tracer } = remoteTracer(t, collector, { maxSpanBatchSize: 30 });
  finishSpans(tracer, 100);
  assert.equal(await new Promise((resolve) => tracer.close(() => resolve(collector.spans.length))), 100);
});

test('a handler that flushes on each call delivers each time, over one connection', async (t) => {
  const collector = await startCollector(t);
  const { tracer } = remoteTracer(t, collector);
  for (let call = 1; call <= 20; call++) {
    finishSpans(tracer, 1);
    await Promise.all([tracer.flush(), tracer.flush()]);
    assert.equal(collector.spans.length, call);
  }
  assert.equal(new Set(collector.calls.map(({ request }) => request.socket)).size, 1);
});

test('with defaults, 50,000 spans finished in one tick all arrive, at most four requests at a time', async (t) => {
  let [open, most] = [0, 0];
  const collector = await startCollector(t, async () => {
    most = Math.max(most, ++open);
    await sleep(20);
    return (open--, 202);
  });
  const { tracer, metrics } = remoteTracer(t, collector);
  finishSpans(tracer, 50_000, {
    'http.method': 'GET',
    'http.url': '/orders/12345',
    'http.status_code': 200,
    'span.kind': 'server',
  });
  await until(() => metrics.outcomes().sent === 50_000, 120_000);
  assert.equal(collector.spans.length, 50_000);
  assert.ok(most <= 4);
});

test('resets, 429 and 5xx are retried, and the batch arrives once', async (t) => {
  const answers = ['reset', 503, 429, 202];
  const collector = await startCollector(t, ({ index, request }) =>
    index === 0 ? void request.socket.destroy() : answers[index],
  );
  const { tracer, metrics } = remoteTracer(t, collector);
  finishSpans(tracer, 3);
  await tracer.close();
  assert.deepEqual(
    [collector.calls.length, collector.spans.length, metrics.outcomes()],
    [4, 3, { sent: 3, failed: 0, dropped: 0 }],
  );
});

test('Retry-After is honoured, as seconds and as a date', async (t) => {
  const check = async (header) => {
    const collector = await startCollector(t, ({ index }, response) =>
      index > 0 ? 202 : response.setHeader('retry-after', header()) && 429,
    );
    const { tracer } = remoteTracer(t, collector);
    finishSpans(tracer, 1);
    await tracer.close();
    assert.equal(collector.spans.length, 1);
    assert.ok(collector.calls[1].at - collector.calls[0].at >= 950);
  };
  await Promise.all([check(() => '1'), check(() => new Date(Date.now() + 2000).toUTCString())]);
});

test('other statuses fail at once, and are logged without credentials', async (t) => {
  for (const status of [301, 400, 401, 404]) {
    const collector = await startCollector(t, () => status);
    const { tracer, metrics, logger } = remoteTracer(t, collector, {
      collectorEndpoint: `${collector.endpoint.replace('//', '//ann:secret@')}?key=secret`,
    });
    finishSpans(tracer, 2);
    await tracer.flush();
    assert.deepEqual([collector.calls.length, metrics.outcomes()], [1, { sent: 0, failed: 2, dropped: 0 }]);
    assert.match(logger.errors.join(), new RegExp(`HTTP ${status}`));
    assert.doesNotMatch([...logger.errors, ...logger.infos].join(), /secret/);
  }
});

test('a 413 splits the batch, and cuts a span that is too large alone', async (t) => {
  const collector = await startCollector(t, ({ size }) => (size > 5000 ? 413 : 202));
  const { tracer, metrics } = remoteTracer(t, collector);
  finishSpans(tracer, 300);
  finishSpans(tracer, 1, { body: 'x'.repeat(20_000) });
  await tracer.flush();
  assert.deepEqual(
    [new Set(collector.spans.map((span) => span.spanId)).size, metrics.outcomes().sent],
    [301, 301],
  );
  assert.equal(collector.spans.filter((span) => span.tags['jaeger.truncated']).length, 1);

  const refusing = remoteTracer(t, await startCollector(t, () => 413));
  finishSpans(refusing.tracer, 5);
  await refusing.tracer.flush();
  assert.deepEqual(refusing.metrics.outcomes(), { sent: 0, failed: 5, dropped: 0 });
});

test('a request that is never answered is aborted and counted, and close returns', async (t) => {
  const collector = await startCollector(t, () => undefined);
  const { tracer, metrics } = remoteTracer(t, collector, { timeoutMs: 100 });
  finishSpans(tracer, 2);
  await tracer.close();
  assert.deepEqual(metrics.outcomes(), { sent: 0, failed: 2, dropped: 0 });
  await until(() => collector.calls.every(({ request }) => request.socket.destroyed));
});

test('a reply whose body never ends still counts by its status', async (t) => {
  const collector = await startCollector(t, (call, response) => void response.writeHead(202).write('.'));
  const { tracer, metrics } = remoteTracer(t, collector, { timeoutMs: 500 });
  finishSpans(tracer, 1);
  await tracer.close();
  assert.deepEqual([collector.calls.length, metrics.outcomes().sent], [1, 1]);
});

test('past the cap spans are shed, counted and logged; a flush that gives up loses none of the rest', async (t) => {
  let status = 503;
  const collector = await startCollector(t, () => status);
  const { tracer, metrics, logger } = remoteTracer(t, collector, {
    maxQueueBytes: 50_000,
    flushTimeoutMs: 200,
  });
  finishSpans(tracer, 2000);
  await tracer.flush();
  const { dropped } = metrics.outcomes();
  assert.equal(metrics.get('reporter_queue_length'), 2000 - dropped);
  assert.ok(dropped > 1500 && dropped < 1900);
  assert.match(logger.errors.join(), /queue is full/);
  status = 202;
  await until(() => metrics.get('reporter_queue_length') === 0);
  assert.deepEqual(
    [metrics.outcomes(), collector.spans.length],
    [{ sent: 2000 - dropped, failed: 0, dropped }, 2000 - dropped],
  );
});

test('credentials, headers, a query, gzip and an own agent are used', async (t) => {
  const collector = await startCollector(t);
  const requestWith = async (reporter) => {
    const { tracer } = remoteTracer(t, collector, reporter);
    finishSpans(tracer, 1);
    await tracer.close();
    return collector.calls.pop().request;
  };
  const basic = `Basic ${Buffer.from('ann:p@ss:w').toString('base64')}`;
  assert.equal((await requestWith({ username: 'ann', password: 'p@ss:w' })).headers.authorization, basic);
  const inUrl = await requestWith({
    collectorEndpoint: ` ${collector.endpoint.replace('http://', 'HTTP://ann:p%40ss:w@')}?format=jaeger.thrift `,
  });
  assert.deepEqual([inUrl.headers.authorization, inUrl.url], [basic, '/api/traces?format=jaeger.thrift']);

  const agent = new http.Agent();
  const connect = t.mock.method(agent, 'createConnection');
  const { headers } = await requestWith({
    authToken: 'token\n',
    headers: { 'X-Tenant': 'a' },
    gzip: true,
    agent,
  });
  assert.deepEqual(
    [headers.authorization, headers['x-tenant'], headers['content-encoding'], headers['content-type']],
    ['Bearer token', 'a', 'gzip', 'application/x-thrift'],
  );
  assert.deepEqual([connect.mock.callCount(), collector.spans.length], [1, 3]);
});
