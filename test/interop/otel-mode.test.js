// An unedited jaeger-client service in the OTel mode, as a real Jaeger finds it.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const { compare, startRecorder } = require('../support/recordings');
const { until } = require('../support/servers');
const { runNode } = require('../support/tracers');
const { startJaeger } = require('./support/jaeger');

const SERVICE = `const tracer = require('jaeger-otel-bridge').initTracer({
  serviceName: 'shop',
  sampler: { type: 'const', param: 1 },
  reporter: { collectorEndpoint: process.env.COLLECTOR },
});
for (const status of [200, 503]) {
  const tags = { 'span.kind': 'server', 'http.method': 'POST', 'http.url': '/orders?answer=' + status };
  const request = tracer.startSpan('order', { tags });
  const query = { 'span.kind': 'client', 'db.type': 'postgres', 'db.statement': 'SELECT ' + status };
  tracer.startSpan('query', { childOf: request, tags: query }).finish();
  request.setTag('http.status_code', status).finish();
}
tracer.close();`;

test('Jaeger finds its spans by the current names and by their error, and compare reads its answer', async (t) => {
  const [jaeger, recorder] = [await startJaeger(t), await startRecorder(t)];
  const mode = {
    JAEGER_OTEL_MODE: 'true',
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${jaeger.ports.otlp}`,
  };
  for (const variables of [{}, mode]) {
    const { code, stderr } = await runNode(['-e', SERVICE], {
      env: { COLLECTOR: recorder.endpoint, ...variables },
    });
    assert.equal(code, 0, stderr);
  }
  const search = (tags) => jaeger.search({ service: 'shop', tags: JSON.stringify(tags) });
  const all = await until(async () => (await search({})).length === 2 && search({}));
  const found = async (tags) =>
    (await search(tags))
      .flatMap(({ spans }) =>
        spans.flatMap((span) => span.tags.find(({ key }) => key === 'url.query')?.value ?? []),
      )
      .sort();
  assert.deepEqual(await found({ 'http.request.method': 'POST', 'url.path': '/orders' }), [
    'answer=200',
    'answer=503',
  ]);
  assert.deepEqual(await found({ 'db.system.name': 'postgresql', 'db.query.text': 'SELECT 200' }), [
    'answer=200',
  ]);
  for (const tags of [{ 'http.response.status_code': '503' }, { 'error.type': '503' }])
    assert.deepEqual(await found(tags), ['answer=503']);
  // This Jaeger's memory store finds nothing for `error=true`, whoever has sent it.
  const failed = all
    .flatMap(({ spans }) => spans)
    .filter(({ tags }) => tags.some(({ key, value }) => key === 'error' && value));
  assert.deepEqual(
    failed.map(({ tags }) => tags.find(({ key }) => key === 'error.type').value),
    ['503'],
  );

  const { code, stdout } = await compare(t, await recorder.finish(), JSON.stringify({ data: all }));
  assert.equal(code, 0, stdout);
});
