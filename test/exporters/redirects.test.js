const assert = require('node:assert/strict');
const { describe, test } = require('node:test');
const { serve } = require('../support/servers');
const { CONNECTED } = require('./destinations');
const { makeCertificate, tracerOn } = require('./support');

const CREDENTIALS = { authorization: 'Bearer hunter', 'x-key': 'hunter' };

async function deliver(t, sender) {
  const { tracer, reporter, logger, finish } = tracerOn(t, sender);
  await (finish(2), tracer.close());
  return { sent: reporter.stats.sent, log: logger.errors.join() };
}

/** A server that notes each request's key, and redirects it to `target(path)`, or accepts it if there is none. */
async function startGateway(t, status, target, options) {
  const keys = [];
  const handle = (request, response) => {
    keys.push(request.headers['x-key']);
    const location = target(request.url);
    request
      .resume()
      .on('end', () => response.writeHead(location ? status : 202, location && { location }).end());
  };
  return { keys, ...(await serve(t, handle, options)) };
}

for (const name of ['Thrift over HTTP', 'http/protobuf', 'http/json']) {
  const { start, senderTo } = CONNECTED[name];
  describe(name, { concurrency: true }, () => {
    test('307 and 308 lead to another origin with the body, and without the credentials', async (t) => {
      const server = await start(t);
      for (const [status, headers] of [
        [307, CREDENTIALS],
        [308, async () => CREDENTIALS],
      ]) {
        const { url } = await startGateway(t, status, (path) => server.origin + path);
        const sender = senderTo(url.replace('//', '//ann:hunter@'), {
          headers,
          gzip: true,
          compression: 'gzip',
        });
        assert.deepEqual(await deliver(t, sender), { sent: 2, log: '' });
      }
      assert.equal(server.spans.length, 4);
      assert.doesNotMatch(JSON.stringify(server.calls.map((call) => call.headers)), /hunter|authorization/);
    });

    test('credentials follow within their origin, but not on a way back to it', async (t) => {
      const hops = {};
      const home = await startGateway(t, 307, (path) => hops[path.split('/')[1]]);
      const away = await startGateway(t, 307, () => `${home.url}/end`);
      Object.assign(hops, { start: '/moved', moved: away.url });
      const outcome = await deliver(t, senderTo(`${home.url}/start`, { headers: CREDENTIALS }));
      assert.deepEqual(
        [outcome.sent, home.keys, away.keys],
        [2, ['hunter', 'hunter', undefined], [undefined]],
      );
    });

    test('a refusal after a redirect says that no credentials were sent', async (t) => {
      const server = await start(t, () => 'refused');
      const { url } = await startGateway(t, 308, (path) => server.origin + path);
      const { log } = await deliver(t, senderTo(url, { headers: CREDENTIALS }));
      assert.match(log, new RegExp(`HTTP 401 .*at ${server.origin}.* no credentials were sent`));
    });

    test('a circle, a redirect that would lose the body, and one to no HTTP address fail', async (t) => {
      for (const [status, location, requests] of [
        [307, '/again', 6],
        [302, '/login?token=hunter', 1],
        [307, 'gopher://127.0.0.1', 1],
        [308, 'http://[', 1],
      ]) {
        const { url, keys } = await startGateway(t, status, () => location);
        const { sent, log } = await deliver(t, senderTo(url));
        assert.deepEqual([sent, keys.length], [0, requests]);
        assert.match(log, new RegExp(`HTTP ${status}, a redirect to `));
        assert.doesNotMatch(log, /hunter/);
      }
    });

    test('a redirect may take up TLS, and may not give it up', async (t) => {
      const { cert, private: key } = await makeCertificate('server');
      const [plain, secure] = [await start(t), await start(t, undefined, { tls: { cert, key } })];
      const up = await startGateway(t, 308, (path) => secure.origin + path);
      const down = await startGateway(t, 308, (path) => plain.origin + path, { tls: { cert, key } });
      for (const { url } of [up, down]) await deliver(t, senderTo(url, { tls: { ca: cert } }));
      assert.deepEqual([secure.spans.length, down.keys.length, plain.calls.length], [2, 1, 0]);
    });
  });
}
