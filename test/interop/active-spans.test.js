// With activateSpans, the stock database spans nest under OpenTracing code that nobody edited.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const { registerInstrumentations } = require('@opentelemetry/instrumentation');
const { IORedisInstrumentation } = require('@opentelemetry/instrumentation-ioredis');
const { PgInstrumentation } = require('@opentelemetry/instrumentation-pg');
const { ConstSampler, InMemoryReporter, register, TestUtils, Tracer } = require('jaeger-otel-bridge');

const reporter = new InMemoryReporter();
const tracer = register(new Tracer('test', reporter, new ConstSampler(true)), { activateSpans: true });
registerInstrumentations({ instrumentations: [new PgInstrumentation(), new IORedisInstrumentation()] });

// Loaded only now, so that they are instrumented.
const Redis = require('ioredis');
const pg = require('pg');
const { startPostgres, startRedis } = require('./support/databases');

const REQUESTS = 20;

/** Plain OpenTracing. Each query holds the name of the span that it belongs under. */
async function handle(number, query) {
  const request = tracer.startSpan(`request${number}`);
  await query(`request${number}`);
  await Promise.all(
    ['left', 'right'].map(async (side) => {
      const step = tracer.startSpan(`${side}${number}`, { childOf: request });
      await query(`${side}${number}`);
      await query(`${side}${number}`);
      step.finish();
    }),
  );
  await query(`request${number}`);
  request.finish();
}

async function assertNesting(query) {
  reporter.clear();
  await Promise.all(Array.from({ length: REQUESTS }, (_, number) => handle(number, query)));
  const queries = reporter.spans.flatMap((span) => {
    const tags = TestUtils.getTags(span);
    const expected = /(request|left|right)\d+/.exec(tags['db.query.text'] ?? tags['db.statement'])?.[0];
    const parent = reporter.spans.find((other) => other.context().spanIdStr === span.context().parentIdStr);
    return expected ? [[expected, parent?.operationName]] : [];
  });
  assert.equal(queries.length, REQUESTS * 6);
  assert.deepEqual(
    queries.filter(([expected, parent]) => expected !== parent),
    [],
  );
  assert.equal(new Set(reporter.spans.map((span) => span.context().traceIdStr)).size, REQUESTS);
}

test('PostgreSQL', async (t) => {
  const { host, port, stop } = await startPostgres(t);
  // Fewer connections than requests, so that most queries wait for one that another request frees.
  const pool = new pg.Pool({ host, port, user: 'postgres', max: 3 });
  await t.test('with promises', () => assertNesting((name) => pool.query(`SELECT 1 AS ${name}`)));
  await t.test('with callbacks', () =>
    assertNesting((name) => new Promise((resolve) => pool.query(`SELECT 1 AS ${name}`, resolve))),
  );
  await pool.end();
  await stop();
});

test('Redis', async (t) => {
  const { host, port, stop } = await startRedis(t);
  const redis = new Redis({ host, port });
  await redis.ping();
  await assertNesting((name) => redis.incr(name)).finally(() => redis.quit().then(() => stop()));
});
