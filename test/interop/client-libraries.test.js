const assert = require('node:assert/strict');
const { test } = require('node:test');
const { registerInstrumentations } = require('@opentelemetry/instrumentation');
const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { IORedisInstrumentation } = require('@opentelemetry/instrumentation-ioredis');
const { MySQL2Instrumentation } = require('@opentelemetry/instrumentation-mysql2');
const { PgInstrumentation } = require('@opentelemetry/instrumentation-pg');
const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');
const { ConstSampler, InMemoryReporter, register, TestUtils, Tracer } = require('jaeger-otel-bridge');

const reporter = new InMemoryReporter();
const tracer = register(new Tracer('test', reporter, new ConstSampler(true)));

// Each response hook marks the library's span, and starts an OpenTracing span under it.
function hooked(span, answer) {
  span.setAttribute('answer', answer);
  tracer.startSpan('in hook', { childOf: span }).finish();
}
registerInstrumentations({
  instrumentations: [
    new HttpInstrumentation({
      responseHook: (span, message) => !message.req?.url && hooked(span, message.statusCode),
    }),
    new UndiciInstrumentation({ responseHook: (span, { response }) => hooked(span, response.statusCode) }),
    new PgInstrumentation({ responseHook: (span, { data }) => hooked(span, data.rows[0].answer) }),
    new MySQL2Instrumentation({
      responseHook: (span, { queryResults }) => hooked(span, queryResults[0].answer),
    }),
    new IORedisInstrumentation({
      responseHook: (span, command, args, reply) => command === 'incrby' && hooked(span, reply),
    }),
  ],
});

// Loaded only now, so that they are instrumented.
const http = require('node:http');
const Redis = require('ioredis');
const mysql = require('mysql2/promise');
const pg = require('pg');
const { serve, until } = require('../support/servers');
const { startMariaDb, startPostgres, startRedis } = require('./support/databases');

const parentOf = (span) =>
  reporter.spans.find((other) => other.context().spanIdStr === span.context().parentIdStr);
const named = (name) => reporter.spans.find((span) => span.operationName === name);

/** Checks OpenTracing span > the library's span > OpenTracing span, and returns the one in the middle. */
async function assertNesting(library, answer, work) {
  reporter.clear();
  const outer = tracer.startSpan('outer');
  await tracer.withSpan(outer, async () => {
    await work();
    tracer.startSpan('afterwards').finish();
  });
  outer.finish();
  const stock = await until(() => named('in hook') && parentOf(named('in hook')));
  const tags = TestUtils.getTags(stock);
  assert.deepEqual(
    [tags['otel.scope.name'], tags['span.kind'], tags.answer],
    [`@opentelemetry/instrumentation-${library}`, 'client', answer],
  );
  assert.ok(parentOf(stock) === outer && parentOf(named('afterwards')) === outer);
  assert.equal(new Set(reporter.spans.map((span) => span.context().traceIdStr)).size, 1);
  return stock;
}

const HTTP_CLIENTS = {
  http: (url) => new Promise((resolve) => http.get(url, (response) => response.resume().on('end', resolve))),
  undici: async (url) => (await fetch(url)).text(),
};

for (const [library, get] of Object.entries(HTTP_CLIENTS)) {
  test(`${library}: the trace also continues into old middleware on the server`, async (t) => {
    const { url } = await serve(t, (request, response) => {
      tracer.startSpan('middleware', { childOf: tracer.extract('http_headers', request.headers) }).finish();
      response.writeHead(201).end();
    });
    const client = await assertNesting(library, 201, () => get(url));
    const server = await until(() => parentOf(named('middleware')));
    assert.ok(TestUtils.hasTags(server, { 'span.kind': 'server' }) && parentOf(server) === client);
  });
}

test('pg', async (t) => {
  const { host, port, stop } = await startPostgres(t);
  const client = new pg.Client({ host, port, user: 'postgres' });
  await client.connect();
  await assertNesting('pg', 42, () => client.query('SELECT 42 AS answer')).finally(() =>
    client.end().then(() => stop()),
  );
});

test('mysql2', async (t) => {
  const { host, port, stop } = await startMariaDb(t);
  const connection = await mysql.createConnection({ host, port, user: 'root' });
  await assertNesting('mysql2', 42, () => connection.query('SELECT 42 AS answer')).finally(() =>
    connection.end().then(() => stop()),
  );
});

test('ioredis', async (t) => {
  const { host, port, stop } = await startRedis(t);
  const redis = new Redis({ host, port });
  await redis.ping();
  await assertNesting('ioredis', 42, () => redis.incrby('answer', 42)).finally(() =>
    redis.quit().then(() => stop()),
  );
});
