// What every transport does when its destination or the way there misbehaves.
const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { renameSync, writeFileSync } = require('node:fs');
const http2 = require('node:http2');
const { join } = require('node:path');
const { describe, test } = require('node:test');
const { setTimeout: sleep } = require('node:timers/promises');
const { freePorts, scratchFolder } = require('../support/processes');
const { serve, until } = require('../support/servers');
const { ROOT, runNode } = require('../support/tracers');
const { ALL, CONNECTED, REASONS, startBalancer } = require('./destinations');
const { makeCertificate, startSilentServer, startStalledServer, tracerOn } = require('./support');

const stats = (sent, failed) => ({ sent, failed, dropped: 0, queued: 0 });
const silence = () => new Promise(() => {});
const together = { concurrency: true };

/** `send` finishes one span, and waits until it is sent or has failed. */
function client(t, sender) {
  const made = tracerOn(t, sender);
  const send = () => (made.finish(1), made.tracer.flush(), until(() => made.reporter.stats.queued === 0));
  return { ...made, send, log: () => made.logger.errors.join('\n') };
}

async function leftBehind(recipes) {
  const program = [join(__dirname, 'left-behind.js'), JSON.stringify(recipes)];
  const { code, stdout, stderr } = await runNode(program, { timeout: 30_000 });
  assert.deepEqual([code, stderr], [0, '']);
  return JSON.parse(stdout);
}

function anyTransport({ start }) {
  test('a passing fault is tried again, and the span arrives once', async (t) => {
    const server = await start(t, ({ index }) => (index === 0 ? 'unavailable' : undefined));
    const { send, reporter } = client(t, server.sender());
    await send();
    await until(() => server.spans.length > 0);
    assert.deepEqual([server.calls.length, server.spans.length, reporter.stats], [2, 1, stats(1, 0)]);
  });

  test('a lasting fault is counted, and its reason is logged', async (t) => {
    const server = await start(t, () => 'unavailable');
    const { send, reporter, log } = client(t, server.sender({ retryForMs: 100 }));
    await send();
    assert.deepEqual(reporter.stats, stats(0, 1));
    assert.match(log(), new RegExp(REASONS.unavailable));
  });

  test('close ends the wait for a silent destination, and a late answer changes no count', async (t) => {
    let answer;
    const server = await start(t, () => new Promise((resolve) => (answer = resolve)));
    const { tracer, reporter, finish } = client(t, server.sender({ flushTimeoutMs: 50 }));
    await (finish(2), tracer.flush(), until(() => answer));
    await tracer.close();
    await (answer(), sleep(20));
    assert.deepEqual(reporter.stats, stats(0, 2));
  });
}

function withReplies({ start }) {
  test('a refusal is not tried again', async (t) => {
    const server = await start(t, () => 'refused');
    const { send, reporter, log } = client(t, server.sender());
    await send();
    assert.deepEqual([server.calls.length, reporter.stats], [1, stats(0, 1)]);
    assert.match(log(), new RegExp(REASONS.refused));
  });

  test('a batch that is too large is split', async (t) => {
    const server = await start(t, ({ spans }) => (spans.length > 2 ? 'tooLarge' : undefined));
    const { finish, send, reporter } = client(t, server.sender());
    await (finish(7), send());
    assert.deepEqual([server.spans.length, reporter.stats], [8, stats(8, 0)]);
  });

  test('silence ends in a time-out, and the batch is tried again', async (t) => {
    const server = await start(t, ({ index }) => index === 0 && silence());
    const { send, reporter, log } = client(t, server.sender({ timeoutMs: 500 }));
    await send();
    assert.deepEqual(reporter.stats, stats(1, 0));
    assert.match(log(), /timed out after 500 ms/);
  });
}

function withConnections({ start, senderTo, recipe }) {
  test('one connection serves request after request, until its greatest age', async (t) => {
    const server = await start(t);
    const [lasting, ageing] = [await startBalancer(t, () => server), await startBalancer(t, () => server)];
    const clients = [senderTo(lasting.origin), senderTo(ageing.origin, { maxConnectionAgeMs: 20 })].map(
      (sender) => client(t, sender),
    );
    for (let round = 0; round < 3; round++)
      await Promise.all(clients.map(({ send }) => send())).then(() => sleep(30));
    assert.deepEqual([lasting.links.length, ageing.links.length, server.spans.length], [1, 3, 6]);
    assert.deepEqual([clients[0].log(), clients[1].log()], ['', '']);
    await until(() => !ageing.links[0].isOpen() && !ageing.links[1].isOpen());
  });

  test('a closed port is tried until it opens', async (t) => {
    const [server, { port }] = [await start(t), await freePorts(['port'])];
    const { send, reporter, log } = client(t, senderTo(`http://127.0.0.1:${port}`));
    const sending = send();
    await until(() => /ECONNREFUSED/.test(log()));
    await startBalancer(t, () => server, { port });
    await sending;
    assert.deepEqual([server.spans.length, reporter.stats], [1, stats(1, 0)]);
  });

  const DEATHS = {
    'are reset': (link) => link.cut().resetAndDestroy(),
    'are closed on one side': (link) => link.cut().end(),
    'die unseen': (link) => link.cut(),
    'are reset by the next request': (link) => link.cut().once('data', () => link.client.resetAndDestroy()),
  };
  for (const [death, kill] of Object.entries(DEATHS)) {
    test(`idle connections that ${death} cost no span, and at most one try`, async (t) => {
      const server = await start(t);
      const { origin, links } = await startBalancer(t, () => server);
      const sender = senderTo(origin, { timeoutMs: 1000, maxSpanBatchSize: 1 });
      const { finish, send, reporter, logger } = client(t, sender);
      await (finish(3), send());
      const [dead, logged] = [links.slice(), logger.errors.length];
      dead.forEach(kill);
      await send();
      assert.deepEqual(reporter.stats, stats(5, 0));
      assert.ok(logger.errors.length - logged <= 1, logger.errors.join('\n'));
      await until(() => dead.some((link) => !link.isOpen()));
    });
  }

  for (const [sickness, verdict, failed] of [
    ['is unavailable', () => 'unavailable', 0],
    ['refuses', () => 'refused', 1],
    ['is silent', silence, 0],
  ]) {
    test(`a node behind a balancer that ${sickness} gets one request`, async (t) => {
      const [sick, healthy] = [await start(t, verdict), await start(t)];
      const { origin } = await startBalancer(t, (index) => (index === 0 ? sick : healthy));
      const { send, reporter } = client(t, senderTo(origin, { timeoutMs: 1000 }));
      await send().then(send);
      assert.deepEqual([sick.calls.length <= 1, reporter.stats], [true, stats(2 - failed, failed)]);
    });
  }

  test('under load, requests settle on the healthy node of two that a balancer takes in turn', async (t) => {
    const nodes = [await start(t, () => 'refused'), await start(t)];
    const { origin } = await startBalancer(t, (index) => nodes[index % 2]);
    const { finish, send } = client(t, senderTo(origin, { maxSpanBatchSize: 1 }));
    for (let round = 0; round < 10; round++) await (finish(3), send());
    // Each of the four requests that go at once may find the sick node first.
    assert.ok(nodes[0].calls.length <= 4, `${nodes[0].calls.length} of 40 requests went to the sick node`);
  });

  test('after a failure the name is looked up again, and its next address is taken', async (t) => {
    const [sick, healthy] = [await start(t, () => 'unavailable'), await start(t)];
    const { port } = await startBalancer(t, () => sick);
    await startBalancer(t, () => healthy, { host: '127.0.0.2', port });
    const addresses = ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }));
    const lookup = (host, options, found) => setImmediate(found, null, addresses);
    const { send, reporter } = client(t, senderTo(`http://collector.test:${port}`, { tls: { lookup } }));
    await send();
    assert.deepEqual([sick.calls.length, healthy.spans.length, reporter.stats], [1, 1, stats(1, 0)]);
  });

  test('a web page with status 200 is no acknowledgement', async (t) => {
    const page = (request, response) =>
      response.writeHead(200, { 'content-type': 'text/html' }).end('<!doctype html><title>Jaeger UI</title>');
    const site = http2.createServer(page);
    t.after(() => site.close());
    await once(site.listen(0, '127.0.0.1'), 'listening');
    const isGrpc = recipe('')[1].protocol === 'grpc';
    const { port } = isGrpc ? site.address() : await serve(t, page);
    const { send, reporter, log } = client(t, senderTo(`http://127.0.0.1:${port}`));
    await send();
    assert.deepEqual(reporter.stats, stats(0, 1));
    assert.match(log(), /HTTP 200 and an HTML page \(Jaeger UI\)/);
  });

  test('a headers function is asked before each try, and its faults cost no span', async (t) => {
    const server = await start(t, ({ index }) => (index === 0 ? 'unavailable' : undefined));
    const answers = [
      () => ({ Authorization: 'Bearer first' }),
      () => Promise.reject(new Error('cannot renew first')),
      async () => new Headers({ authorization: 'Bearer second' }),
      () => new Map([['authorization', 'Bearer third']]),
    ];
    const headers = Object.assign(() => answers.shift()(), { cache: 'of a memoizer' });
    const { send, reporter, log } = client(t, server.sender({ headers }));
    await send().then(send);
    assert.deepEqual(
      server.calls.map((call) => [call.headers.authorization, call.headers.cache]),
      ['first', 'second', 'third'].map((token) => [`Bearer ${token}`, undefined]),
    );
    assert.deepEqual(reporter.stats, stats(2, 0));
    assert.match(log(), /the headers function failed: .*cannot renew \*\*\*/);
  });

  test('a headers function that hangs or gives no headers is named, and nothing is sent', async (t) => {
    const server = await start(t);
    for (const [headers, reason] of [
      [silence, /timed out after 50 ms, waiting for the headers function/],
      [() => 'Bearer hunter', /the headers function failed: .*must give an object/],
      [() => ({ key: 'hunter\n2' }), /the value of "key" is not/],
    ]) {
      const { send, log } = client(t, server.sender({ headers, timeoutMs: 50, retryForMs: 0 }));
      await send();
      assert.match(log(), reason);
      assert.doesNotMatch(log(), /hunter/);
    }
    assert.equal(server.calls.length, 0);
  });

  test("a fleet's headers cannot mislabel the body", async (t) => {
    const server = await start(t);
    const wrong = {
      ...{ 'Content-Type': 'application/xml', 'Content-Length': '1', 'Content-Encoding': 'gzip' },
      ...{ 'Transfer-Encoding': 'chunked', Connection: 'keep-alive', 'X-Tenant': 'a' },
    };
    for (const headers of [wrong, () => wrong]) await client(t, server.sender({ headers })).send();
    assert.equal(server.spans.length, 2);
    for (const { headers } of server.calls)
      assert.deepEqual([headers['x-tenant'], /xml/.test(headers['content-type'])], ['a', false]);
  });

  test('certificate files are followed, and a rotation that is half done changes nothing', async (t) => {
    const [own, old, fresh] = await Promise.all(['server', 'old', 'fresh'].map(makeCertificate));
    const trusting = ({ cert }) =>
      start(t, undefined, { tls: { key: own.private, cert: own.cert, ca: cert, requestCert: true } });
    const nodes = [await trusting(old), await trusting(fresh)];
    const { port } = await startBalancer(t, (index) => nodes[index]);
    const folder = scratchFolder(t);
    const put = (name, text) => {
      writeFileSync(join(folder, 'next'), text);
      renameSync(join(folder, 'next'), join(folder, name));
      return join(folder, name);
    };
    const tlsFiles = { ca: put('ca', own.cert), cert: put('cert', old.cert), key: put('key', old.private) };
    const { send, log } = client(t, senderTo(`https://127.0.0.1:${port}`, { tlsFiles }));
    await send();
    await (put('cert', fresh.cert.slice(0, 100)), send());
    await (put('cert', fresh.cert), send());
    await (put('key', fresh.private), send());
    assert.deepEqual([nodes[0].spans.length, nodes[1].spans.length, log()], [3, 1, '']);
  });

  test('TLS refuses an unknown server, and a server refuses a client without a certificate', async (t) => {
    const [own, known] = await Promise.all(['server', 'client'].map(makeCertificate));
    const server = await start(t, undefined, {
      tls: { key: own.private, cert: own.cert, ca: known.cert, requestCert: true },
    });
    const identity = { key: known.private, cert: known.cert };
    const outcomes = [];
    for (const tls of [{ ...identity, ca: own.cert }, { ca: own.cert }, identity]) {
      const { send, reporter, log } = client(t, server.sender({ tls, retryForMs: 0 }));
      await send();
      outcomes.push(`${reporter.stats.sent} ${/self.signed/.test(log())}`);
    }
    assert.deepEqual(outcomes, ['1 false', '0 false', '0 true']);
  });
}

for (const [name, destination] of Object.entries(ALL)) {
  describe(name, together, () => {
    anyTransport(destination);
    if (name !== 'UDP') withReplies(destination);
    if (name in CONNECTED) withConnections(destination);
  });
}

describe('in a process of its own', together, () => {
  test('no socket or timer is left after close, whatever the destination does', async (t) => {
    const brief = { flushTimeoutMs: 200 };
    const [silent, stalled] = [await startSilentServer(t), await startStalledServer(t)];
    const agent = await ALL.UDP.start(t);
    const working = [['UDPSender', { host: '127.0.0.1', port: agent.port }]];
    const failing = [
      ['UnresolvedUDP', { host: 'agent.test', port: agent.port, ...brief }],
      ['SilentKafka', brief],
    ];
    for (const { start, recipe } of Object.values(CONNECTED)) {
      working.push(recipe((await start(t)).origin));
      const sick = await start(t, () => 'unavailable');
      const unready = [silent.url, silent.url.replace('http', 'https'), stalled.url, sick.origin];
      failing.push(...unready.map((origin) => recipe(origin, brief)));
      failing.push(recipe(stalled.url, { timeoutMs: 100, retryForMs: 0 }));
    }
    assert.deepEqual(await leftBehind([...working, ...failing]), {
      counts: [...working.map(() => '1 sent, 0 failed'), ...failing.map(() => '0 sent, 1 failed')],
      left: [],
    });
  });

  test('an answer that came while the process was frozen is read before the time-out', async (t) => {
    const destinations = Object.values(CONNECTED);
    const timeoutMs = 2000;
    let freeze;
    const frozen = new Promise((resolve) => (freeze = resolve));
    const servers = await Promise.all(destinations.map(({ start }) => start(t, () => frozen)));
    const recipes = destinations.map(({ recipe }, index) => recipe(servers[index].origin, { timeoutMs }));
    const child = spawn(process.execPath, [join(__dirname, 'left-behind.js'), JSON.stringify(recipes)], {
      cwd: ROOT,
    });
    t.after(() => child.kill('SIGKILL'));
    await until(() => servers.every(({ calls }) => calls.length > 0));
    child.kill('SIGSTOP');
    await (freeze(), sleep(timeoutMs + 100));
    child.kill('SIGCONT');
    const { counts } = JSON.parse(Buffer.concat(await child.stdout.toArray()));
    assert.deepEqual(
      servers.map(({ calls }, index) => `${calls.length} call, ${counts[index]}`),
      servers.map(() => '1 call, 1 sent, 0 failed'),
    );
  });
});
