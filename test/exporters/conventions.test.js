const assert = require('node:assert/strict');
const { test } = require('node:test');
const { trace } = require('@opentelemetry/api');
const jaeger = require('jaeger-otel-bridge');
const { startCollector } = require('../support/servers');
const { remoteTracer, resetGlobals } = require('../support/tracers');
const { startOtlpHttp } = require('./support');

const [UNSET, OK, ERROR] = [0, 1, 2];

/** Sends a span for each set of tags, and answers with each one's status and the attributes that it gained. */
async function gained(t, tagSets, conventions = true) {
  const server = await startOtlpHttp(t);
  const { tracer } = remoteTracer(t, {
    reporter: { exporters: ['otlp'], otlp: { ...server.options, conventions } },
  });
  for (const tags of tagSets) tracer.startSpan('s', { tags }).finish();
  await tracer.close();
  return server.spans.map(({ tags, status }, i) => {
    const isNew = ([key]) => !(key in tagSets[i]) && !key.startsWith('sampler.');
    for (const key in tagSets[i])
      if (key !== 'span.kind' && key !== 'error') assert.equal(tags[key], tagSets[i][key]);
    return [status?.code ?? UNSET, Object.fromEntries(Object.entries(tags).filter(isNew))];
  });
}

test('an OpenTracing span gets the current names beside its own, by its kind', async (t) => {
  const call = {
    'http.method': 'get',
    'http.url': 'https://u:p@shop/cart?a=1#top',
    'http.status_code': '404',
  };
  Object.assign(call, { 'peer.hostname': 'shop', 'peer.port': 443, 'peer.ipv4': '10.0.0.1' });
  const both = {
    'http.request.method': 'GET',
    'http.response.status_code': 404,
    'network.peer.address': '10.0.0.1',
  };
  const query = { 'db.type': 'postgres', 'db.statement': 'select 1', 'db.instance': 'shop' };
  const sets = [
    { ...call, 'span.kind': 'client' },
    { ...call, 'span.kind': 'server' },
    { ...query, 'message_bus.destination': 'orders' },
  ];
  const [client, server, other] = await gained(t, sets);
  const full = { 'url.full': 'https://shop/cart?a=1#top', 'error.type': '404' };
  assert.deepEqual(client, [ERROR, { ...both, ...full, 'server.address': 'shop', 'server.port': 443 }]);
  const parts = { 'url.path': '/cart', 'url.query': 'a=1' };
  assert.deepEqual(server, [UNSET, { ...both, ...parts, 'client.address': 'shop', 'client.port': 443 }]);
  assert.deepEqual(other[1], {
    'db.system.name': 'postgresql',
    'db.query.text': 'select 1',
    'db.namespace': 'shop',
    'messaging.destination.name': 'orders',
  });
  assert.deepEqual(await gained(t, sets, false), Array(3).fill([UNSET, {}]));
});

test('a name or a status that is set stays, and a value that means nothing adds none', async (t) => {
  const server = { 'span.kind': 'server', 'http.status_code': 503 };
  assert.deepEqual(
    await gained(t, [
      server,
      { ...server, error: false },
      { ...server, 'error.type': 'Timeout' },
      { 'http.method': 'GET', 'http.request.method': 'POST', 'http.status_code': 'teapot', 'peer.port': 1 },
    ]),
    [
      [ERROR, { 'http.response.status_code': 503, 'error.type': '503' }],
      [OK, { 'http.response.status_code': 503 }],
      [ERROR, { 'http.response.status_code': 503 }],
      [UNSET, {}],
    ],
  );
});

test('spans of OTel code, and Thrift, gain nothing', async (t) => {
  const [server, collector] = [await startOtlpHttp(t), await startCollector(t)];
  const otlp = { ...server.options, conventions: true };
  const { tracer } = remoteTracer(t, collector, { otlp, exporters: ['jaeger', 'otlp'] });
  jaeger.register(tracer);
  t.after(resetGlobals);
  tracer.startSpan('old').setTag('http.method', 'GET').finish();
  trace.getTracer('s').startSpan('new').setAttribute('http.method', 'GET').end();
  await tracer.close();
  const named = (spans) => spans.map(({ tags }) => 'http.request.method' in tags);
  assert.deepEqual(
    [named(server.spans), named(collector.spans)],
    [
      [true, false],
      [false, false],
    ],
  );
});
