const assert = require('node:assert/strict');
const { test } = require('node:test');
const { serve, startAgent, startCollector } = require('../support/servers');
const { edges } = require('../support/tracers');
const { CLIENTS, install, pack, succeed } = require('./packing');

const CHECKS = {
  async moleculer(server) {
    const spans = await server.waitFor(2);
    assert.deepEqual(edges(spans), [
      "> action 'orders.place'",
      "action 'orders.place' > action 'stock.check'",
    ]);
    const { tags, traceId } = spans.find((span) => span.service === 'stock');
    assert.deepEqual([tags.error, tags['error.message'], tags['params.count']], [true, 'none left', 2]);
    assert.equal(spans.find((span) => span.service === 'orders').traceId, traceId);
  },
  async 'express-opentracing'(server) {
    const [continued, failed, ...others] = await server.waitFor(2);
    assert.deepEqual(
      [continued.name, continued.parentId, continued.tags['http.status_code']],
      ['/users/:id', 'b'.padStart(16, '0'), 200],
    );
    assert.deepEqual(
      continued.logs.map((log) => log.fields.event),
      ['request_received', 'request_finished'],
    );
    assert.deepEqual([failed.flags, failed.tags['sampling.priority'], others], [3, 1, []]);
  },
  async 'exporter-jaeger'(server) {
    const spans = await server.waitFor(250);
    assert.deepEqual(
      spans.map((span) => span.tags.i),
      [...Array(250).keys()],
    );
    assert.deepEqual([spans[0].traceId.length, spans[0].logs[0].fields], [32, { event: 'hello' }]);
    assert.ok(Math.abs(spans[0].start / 1000 - Date.now()) < 600_000);
  },
};

test('published dependents run unchanged with this package as their jaeger-client', async (t) => {
  const { tarball, project } = await pack(t);
  const cwd = project('dependents', {
    dependencies: {
      'jaeger-client': `file:${tarball}`,
      ...{
        moleculer: '~0.14.36',
        express: '^5',
        'express-opentracing': '0.1.1',
        '@opentelemetry/api': '~1.9',
      },
      ...{ '@opentelemetry/exporter-jaeger': '^2.12', '@opentelemetry/sdk-trace-base': '^2' },
    },
  });
  await succeed('npm', ['install', '--strict-peer-deps'], { cwd });
  const copies = JSON.parse(await succeed('npm', ['query', '#jaeger-client'], { cwd }));
  assert.deepEqual(
    copies.map((copy) => copy.version),
    [require('jaeger-otel-bridge/package.json').version],
  );

  for (const [name, check] of Object.entries(CHECKS)) {
    for (const transport of ['udp', 'http']) {
      await t.test(`${name} over ${transport}`, async (t) => {
        const servers = { udp: await startAgent(t), http: await startCollector(t) };
        const env = { AGENT_PORT: servers.udp.port, JAEGER_ENDPOINT: servers.http.endpoint };
        await succeed('node', ['dependents.js', name, transport], { cwd, env });
        await check(servers[transport]);
      });
    }
  }
});

test("errors, log lines and the metrics of a 404 are jaeger-client's", async (t) => {
  const { tarball, project } = await pack(t);
  const cwd = project('messages', {
    dependencies: { [CLIENTS[0]]: `file:${tarball}`, [CLIENTS[1]]: 'npm:jaeger-client@3.19.0' },
  });
  await install(cwd);
  const missing = await serve(t, (request, response) => response.writeHead(404).end('404 page not found'));
  const ports = { SAMPLING_PORT: missing.port, AGENT_PORT: (await startAgent(t)).port };
  const printedOn = async (CLIENT) =>
    JSON.parse(await succeed('node', ['messages.js'], { cwd, env: { ...ports, CLIENT } }));
  const [ours, theirs] = await Promise.all(CLIENTS.map(printedOn));
  assert.deepEqual([theirs.messages.filter(Boolean).length, theirs.counted.length], [6, 2]);
  assert.deepEqual(ours, theirs);
});
