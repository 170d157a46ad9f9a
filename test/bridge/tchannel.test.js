// The tchannel package cannot be installed here, so both bridges run against the same stand-in.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const { reportedEdges } = require('../support/tracers');

function standInChannel(handlers) {
  const encoded = {
    channel: { request: (options) => ({ serviceName: options.serviceName, parent: options.parent }) },
    send(request, endpoint, headers, body, callback) {
      assert.equal(request.parent.span.flags, 0);
      const incoming = {
        arg1: endpoint,
        callerName: 'caller',
        remoteAddr: '127.0.0.1:4040',
        headers: { as: 'json' },
      };
      handlers[endpoint]({}, incoming, JSON.parse(JSON.stringify(headers)), body, callback);
    },
    // TChannel's encoders build this way of sending on the other.
    request: (options) => ({ send: (...args) => encoded.send(encoded.channel.request(options), ...args) }),
  };
  return encoded;
}

function exercise(name, ownContext) {
  const jaeger = require(name);
  const reporter = new jaeger.InMemoryReporter();
  const tracer = new jaeger.Tracer('s', reporter, new jaeger.ConstSampler(true));
  const custom = {
    contextFactory: () => new Map(),
    getSpan: (map) => map.get('span'),
    setSpan: (map, span) => map.set('span', span),
  };
  const bridge = new jaeger.TChannelBridge(tracer, ownContext ? custom : {});
  const [handlers, seen] = [{}, []];
  const channel = bridge.tracedChannel(standInChannel(handlers));
  const spanOf = (context) => (ownContext ? context.get('span') : context.getSpan());
  handlers.outer = bridge.tracedHandler(
    (options, { context }, headers, body, done) => {
      spanOf(context).setBaggageItem('user', 'ann');
      channel.send(channel.channel.request({ serviceName: 'second', context }), 'inner', null, body, done);
    },
    { operationName: 'named' },
  );
  handlers.inner = bridge.tracedHandler((options, { context }, headers, body, done) => {
    seen.push(headers, spanOf(context).getBaggageItem('user'));
    done('refused', body);
  });
  channel
    .request({ serviceName: 'first' })
    .send('outer', { app: '1' }, 'body', (...outcome) => seen.push(outcome));
  const spans = reporter.spans.map((span) => [span._tags, span._logs.map((log) => log.fields)]);
  return { seen, spans, tree: reportedEdges(reporter.spans) };
}

for (const ownContext of [false, true]) {
  test(`the TChannel bridge traces both ways of sending as the original does (own context: ${ownContext})`, () => {
    const ours = exercise('jaeger-otel-bridge', ownContext);
    assert.deepEqual(ours.tree, ['> outer', 'inner > inner', 'named > inner', 'outer > named']);
    assert.deepEqual(ours.seen, [{}, 'ann', ['refused', 'body']]);
    assert.deepEqual(ours, exercise('jaeger-client-original', ownContext));
  });
}
