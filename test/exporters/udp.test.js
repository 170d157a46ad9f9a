const assert = require('node:assert/strict');
const dgram = require('node:dgram');
const { test } = require('node:test');
const jaeger = require('jaeger-otel-bridge');
const { startAgent, until } = require('../support/servers');
const { ALWAYS, remoteTracer } = require('../support/tracers');

for (const agentProtocol of ['binary', 'compact']) {
  test(`${agentProtocol}: four spans of 40 kB arrive, and an oversized one is cut and marked`, async (t) => {
    const agent = await startAgent(t);
    const { tracer, metrics } = remoteTracer(t, agent, { agentProtocol });
    for (let i = 0; i < 4; i++) tracer.startSpan('large', { tags: { body: 'x'.repeat(40_000) } }).finish();
    tracer
      .startSpan('oversized', { tags: { small: 'y'.repeat(500) } })
      .log({ body: '€'.repeat(70_000) })
      .finish();
    const crowded = tracer.startSpan('crowded');
    for (let i = 0; i < 9000; i++) crowded.log({ i });
    crowded.finish();
    await tracer.flush();

    const spans = await agent.waitFor(6);
    assert.deepEqual(
      spans.map(({ tags }) => tags['jaeger.truncated'] ?? tags.body.length),
      [40_000, 40_000, 40_000, 40_000, true, true],
    );
    assert.equal(spans[4].tags.small.length, 500);
    assert.match(spans[4].logs[0].fields.body, /^€{20000,}$/);
    assert.ok(spans[5].logs.length > 1000);
    assert.ok(agent.packets.every((packet) => packet.size <= 65_000 && packet.protocol === agentProtocol));
    assert.equal(metrics.get('limit_cuts,limit=maxPacketSize'), 2);
  });

  test(`${agentProtocol}: after EMSGSIZE packets are smaller, and nothing is lost`, async (t) => {
    const agent = await startAgent(t);
    let refusals = 0;
    const { send } = dgram.Socket.prototype;
    // The limit of macOS.
    t.mock.method(dgram.Socket.prototype, 'send', function (payload, ...rest) {
      if (payload.length <= 9216) return send.call(this, payload, ...rest);
      refusals++;
      setImmediate(rest.at(-1), Object.assign(new Error('too long'), { code: 'EMSGSIZE' }));
    });
    const { tracer } = remoteTracer(t, agent, { agentProtocol });
    const burst = () => {
      for (let i = 0; i < 1000; i++) tracer.startSpan('small').finish();
      return tracer.flush();
    };
    await burst();
    const learned = refusals;
    await burst();
    assert.ok(learned > 0 && refusals === learned);
    tracer.startSpan('large', { tags: { body: 'x'.repeat(30_000), share: 0.5 } }).finish();
    await tracer.flush();
    const { tags } = (await agent.waitFor(2001)).at(-1);
    assert.deepEqual(
      [new Set(agent.spans.map((span) => span.spanId)).size, tags['jaeger.truncated'], tags.share],
      [2001, true, 0.5],
    );
  });

  test(`${agentProtocol}: each packet has a rising seqNo and the totals of lost spans`, async (t) => {
    const agent = await startAgent(t);
    const { tracer } = remoteTracer(t, agent, { agentProtocol, maxQueueSize: 2 });
    for (let i = 0; i < 5; i++) tracer.startSpan('s').finish();
    await tracer.flush();
    await agent.waitFor(2);
    assert.deepEqual(
      agent.packets.map((packet) => packet.counters),
      [1, 2].map((seqNo) => ({ seqNo, fullQueue: 3, tooLarge: 0, failed: 0 })),
    );
  });
}

test("the system's own EMSGSIZE is recovered from", async (t) => {
  const agent = await startAgent(t);
  const { tracer, metrics } = remoteTracer(t, agent, { maxPacketSize: 200_000 });
  for (let i = 0; i < 30; i++) tracer.startSpan('s', { tags: { body: 'x'.repeat(5000) } }).finish();
  await tracer.flush();
  assert.deepEqual([(await agent.waitFor(30)).length, metrics.outcomes().sent], [30, 30]);
});

test('port 6831 gets compact Thrift, and any other binary', async (t) => {
  // The fixed ports are not ours to send to, so the packets are taken before they leave.
  const packets = [];
  t.mock.method(dgram.Socket.prototype, 'send', (payload, offset, length, port, address, done) =>
    done(void packets.push([port, payload[0]])),
  );
  for (const agentPort of ['6831', 6832]) {
    const tracer = jaeger.initTracer({
      serviceName: 's',
      sampler: ALWAYS,
      reporter: { agentHost: '127.0.0.1', agentPort },
    });
    tracer.startSpan('s').finish();
    await tracer.close();
  }
  assert.deepEqual(packets, [
    [6831, 0x82],
    [6832, 0x80],
  ]);
});

test('a name that does not resolve, then does, then moves to IPv6, is followed', async (t) => {
  const first = await startAgent(t);
  const second = await startAgent(t, { host: '::1', port: first.port });
  let address;
  const lookup = (host, options, done) =>
    setImmediate(() => (address ? done(null, [{ address }]) : done(new Error(`ENOTFOUND ${host}`))));
  const { tracer, logger } = remoteTracer(t, first, {
    agentHost: 'agent.invalid',
    lookup,
    addressRefreshMs: 20,
    flushIntervalMs: 5,
  });
  tracer.startSpan('early').finish();
  await until(() => logger.errors.some((line) => /ENOTFOUND agent.invalid/.test(line)));
  address = '127.0.0.1';
  assert.equal((await first.waitFor(1))[0].name, 'early');
  address = '::1';
  await until(() => (tracer.startSpan('moved').finish(), second.spans.length));
  address = undefined;
  const arrived = second.spans.length;
  await until(() => (tracer.startSpan('last good address').finish(), second.spans.length > arrived + 10));
});

test('a name is looked up once for many packets, and IPv4 is preferred', async (t) => {
  const agent = await startAgent(t);
  const lookup = t.mock.fn((host, options, done) =>
    done(null, [{ address: '::1' }, { address: '127.0.0.1' }]),
  );
  const { tracer } = remoteTracer(t, agent, { agentHost: 'agent.invalid', lookup });
  for (let i = 0; i < 20; i++) await (tracer.startSpan('s').finish(), tracer.flush());
  await agent.waitFor(20);
  assert.equal(lookup.mock.callCount(), 1);
});

test('an IPv6 address needs no socket type, and huge process tags leave room for spans', async (t) => {
  const agent = await startAgent(t, { host: '::1' });
  const { tracer } = remoteTracer(t, agent, { agentHost: '[::1]' }, { tags: { huge: 'x'.repeat(100_000) } });
  await (tracer.startSpan('s').finish(), tracer.flush());
  assert.ok((await agent.waitFor(1))[0].process.huge.length > 1000);
});

test('the compact protocol makes 6831 the default port, however the sender is made', () => {
  // Nothing is sent, so no socket is opened.
  const reporter = { agentHost: '127.0.0.1', agentProtocol: 'compact' };
  const configured = jaeger.initTracer({ serviceName: 's', sampler: ALWAYS, reporter })._reporter._sender;
  const direct = new jaeger.UDPSender({ host: '127.0.0.1', protocol: 'compact' });
  assert.deepEqual([configured._port, direct._port], [6831, 6831]);
});
