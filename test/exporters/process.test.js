const assert = require('node:assert/strict');
const { test } = require('node:test');
const { serve, startAgent, startCollector } = require('../support/servers');
const { ALWAYS, run, runNode } = require('../support/tracers');

function script(config, options, body) {
  const settings = JSON.stringify({ serviceName: 's', sampler: ALWAYS, ...config });
  return `const jaeger = require('jaeger-otel-bridge'); const tracer = jaeger.initTracer(${settings}, ${options}); ${body}`;
}
const ONE_SPAN = "tracer.startSpan('only').finish();";

test('a script that never calls close exits, and its span arrives', async (t) => {
  const flaky = await startCollector(t, ({ index }) => (index === 0 ? 503 : 202));
  for (const destination of [await startAgent(t), await startCollector(t), flaky]) {
    const body = `${ONE_SPAN} console.log(process.listenerCount('SIGTERM') + process.listenerCount('SIGINT'))`;
    const reporter = { ...destination.reporter, flushIntervalMs: '1h' };
    assert.deepEqual(await runNode(['-e', script({ reporter }, '{}', body)]), {
      code: 0,
      stdout: '0\n',
      stderr: '',
    });
    assert.equal((await destination.waitFor(1)).length, 1);
  }
});

test('a stock batch processor and an own sender are flushed at exit too', async () => {
  const options = `{
    spanProcessors: [new (require('@opentelemetry/sdk-trace-base').BatchSpanProcessor)({ export: (spans, done) => done({ code: 0 }, console.log('batch', spans.length)) })],
    reporter: new jaeger.RemoteReporter({ setProcess() {}, append: (span, done) => done(0), flush: (done) => done(1, console.log('sender')) }),
  }`;
  const { code, stdout } = await runNode(['-e', script({}, options, ONE_SPAN)]);
  assert.deepEqual([code, stdout.trim().split('\n').sort()], [0, ['batch 1', 'sender']]);
});

test('servers that never answer keep no process alive, and the loss is logged', async (t) => {
  const { port, url } = await serve(t, () => {});
  const polling = { host: '127.0.0.1', port, refreshIntervalMs: 5 };
  const config = {
    ...{
      sampler: { type: 'remote', param: 1, ...polling },
      throttler: polling,
      baggageRestrictions: polling,
    },
    reporter: { collectorEndpoint: url, timeoutMs: 200 },
  };
  const { code, stderr } = await runNode([
    '-e',
    script(config, '{ logger: console }', `${ONE_SPAN} setTimeout(() => {}, 50)`),
  ]);
  assert.equal(code, 0);
  assert.match(stderr, /timed out after 200 ms \(1 failed so far\)/);
});

test('with the collector down for a million spans, memory stays flat', async (t) => {
  const { url } = await serve(t, (request) => request.socket.destroy());
  const body = `(async () => {
    const used = [];
    for (let i = 1; i <= 1e6; i++) {
      tracer.startSpan('s', { tags: { url: '/orders/' + i } }).finish();
      if (i % 1000 === 0) await new Promise(setImmediate);
      if (i % 250000 === 0) used.push((gc(), await new Promise((go) => setTimeout(go, 20)), gc(), process.memoryUsage()));
    }
    await tracer.close();
    console.log(JSON.stringify([used.map((memory) => (memory.heapUsed + memory.arrayBuffers) / 2 ** 20), tracer._reporter.stats]));
  })()`;
  const { stdout } = await runNode([
    '--expose-gc',
    '-e',
    script({ reporter: { collectorEndpoint: url } }, '{}', body),
  ]);
  const [mebibytes, stats] = JSON.parse(stdout);
  assert.ok(Math.max(...mebibytes) < 50 && mebibytes[3] - mebibytes[0] < 4, String(mebibytes));
  assert.deepEqual([stats.sent, stats.failed + stats.dropped], [0, 1e6]);
});

test('a socket that cannot be opened for lack of file descriptors is tried again', async (t) => {
  const agent = await startAgent(t);
  const body = `const fs = require('fs'); const held = [];
    try { for (;;) held.push(fs.openSync(process.execPath)); } catch {}
    ${ONE_SPAN} tracer.flush(); setTimeout(() => held.forEach((file) => fs.closeSync(file)), 100);`;
  const program = script({ reporter: agent.reporter }, '{ logger: console }', body);
  const { code, stderr } = await run('sh', [
    '-c',
    'ulimit -n 64 && exec "$0" -e "$1"',
    process.execPath,
    program,
  ]);
  assert.deepEqual([code, /EMFILE/.test(stderr), (await agent.waitFor(1)).length], [0, true, 1]);
});

test('a script that awaits a refresh of its sampler gets the answer', async (t) => {
  const { port } = await serve(t, (request, response) =>
    setTimeout(() => response.end('{"probabilisticSampling":{}}'), 50),
  );
  const config = { sampler: { type: 'remote', param: 1, host: '127.0.0.1', port } };
  const program = script(
    config,
    '{ reporter: new jaeger.NoopReporter() }',
    'tracer._sampler.refresh().then(console.log)',
  );
  assert.equal((await runNode(['-e', program])).stdout, 'true\n');
});
