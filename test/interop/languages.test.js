const assert = require('node:assert/strict');
const { join } = require('node:path');
const { test } = require('node:test');
const original = require('jaeger-client-original');
const bridge = require('jaeger-otel-bridge');
const { startService } = require('../support/processes');
const { serve } = require('../support/servers');
const { edges, injected } = require('../support/tracers');
const { CACHE, startJaeger } = require('./support/jaeger');

const USER = 'ann/é=1';
const via = (url, next) => `${url}?${new URLSearchParams({ next })}`;

test('one trace passes through other Jaeger clients', async (t) => {
  const jaeger = await startJaeger(t);
  const env = { AGENT_PORT: jaeger.ports.compact };
  const go = await startService(t, join(CACHE, 'go-service'), [], { env });
  const python = await startService(
    t,
    join(CACHE, 'venv/bin/python'),
    [join(__dirname, 'python-service.py')],
    { env },
  );

  // No service samples by itself, so a span in Jaeger shows that the flags came through.
  function tracerOf(library, serviceName, options = {}) {
    const reporter = { agentHost: '127.0.0.1', agentPort: jaeger.ports.binary, flushIntervalMs: 50 };
    const tracer = library.initTracer(
      { serviceName, sampler: { type: 'const', param: 0 }, reporter },
      options,
    );
    t.after(() => new Promise((resolve) => tracer.close(resolve)));
    return tracer;
  }

  async function nodeService(tracer, extract = (headers) => tracer.extract('http_headers', headers)) {
    const { url } = await serve(t, async (request, response) => {
      const span = tracer.startSpan(tracer._serviceName, { childOf: extract(request.headers) });
      const next = new URL(request.url, url).searchParams.get('next');
      const { flags, baggage } = span.context();
      response.end(
        next
          ? await (await fetch(next, { headers: injected(tracer, span) })).text()
          : JSON.stringify({ flags, baggage }),
      );
      span.finish();
    });
    return url;
  }

  async function call(tracer, url, toHeaders = (span) => injected(tracer, span)) {
    const root = tracer.startSpan('ours first', {
      childOf: tracer.extract('http_headers', { 'jaeger-debug-id': 'interop' }),
    });
    const seen = await (await fetch(url, { headers: toHeaders(root.setBaggageItem('user', USER)) })).json();
    root.finish();
    return { seen, id: root.context().toTraceId() };
  }

  for (const traceId128bit of [false, true]) {
    await t.test(
      `ours, Go, Python, the original Node client, ours (128 bits: ${traceId128bit})`,
      async () => {
        const [old, last] = [
          await nodeService(tracerOf(original, 'original')),
          await nodeService(tracerOf(bridge, 'ours last')),
        ];
        const { seen, id } = await call(
          tracerOf(bridge, 'ours first', { traceId128bit }),
          via(`${go.url}/jaeger`, via(python.url, via(old, last))),
        );
        assert.deepEqual(seen, { flags: 3, baggage: { user: USER, 'via-go': 'yes', 'via-python': 'yes' } });
        const spans = await jaeger.trace(id, 5);
        assert.deepEqual(edges(spans), [
          '> ours first',
          'go > python',
          'original > ours last',
          'ours first > go',
          'python > original',
        ]);
        assert.deepEqual(
          spans
            .filter((span) => span.tags.user === USER)
            .map((span) => span.service)
            .sort(),
          ['go', 'python'],
        );
      },
    );
  }

  const THROUGH_GO = ['> ours first', 'go > ours last', 'ours first > go'];

  await t.test('B3 through Go', async () => {
    const options = { propagators: ['b3multi'], baggagePrefix: 'baggage-' };
    const [first, last] = [
      tracerOf(bridge, 'ours first', options),
      await nodeService(tracerOf(bridge, 'ours last', options)),
    ];
    // Go's B3 reader ignores the debug flag, so this trace is plainly sampled.
    const { seen, id } = await call(
      first,
      via(`${go.url}/b3`, last),
      (span) => ((span.context().flags = 1), injected(first, span)),
    );
    assert.deepEqual(seen, { flags: 1, baggage: { user: USER, 'via-go': 'yes' } });
    assert.deepEqual(edges(await jaeger.trace(id, 3)), THROUGH_GO);
  });

  await t.test('the binary carrier through Go', async () => {
    const [first, second] = [
      tracerOf(bridge, 'ours first', { traceId128bit: true }),
      tracerOf(bridge, 'ours last'),
    ];
    const last = await nodeService(second, (headers) =>
      second.extract('binary', Buffer.from(headers['x-binary'], 'hex')),
    );
    const { seen, id } = await call(first, via(`${go.url}/binary`, last), (span) => ({
      'x-binary': injected(first, span, 'binary').buffer.toString('hex'),
    }));
    assert.deepEqual(seen, { flags: 3, baggage: { user: USER, 'via-go': 'yes' } });
    assert.deepEqual(edges(await jaeger.trace(id, 3)), THROUGH_GO);
  });
});
