// One suite for every sender, called directly as old exporters do.
const assert = require('node:assert/strict');
const { describe, test } = require('node:test');
const { HTTPSender, UDPSender } = require('jaeger-otel-bridge');
const { default: ThriftUtils } = require('jaeger-otel-bridge/dist/src/thrift');
const { default: Utils } = require('jaeger-otel-bridge/dist/src/util');
const { startAgent, startCollector } = require('../support/servers');

const udp = (protocol) => async (t) => {
  const server = await startAgent(t);
  return [
    server,
    new UDPSender({ host: '127.0.0.1', port: server.port, protocol, endpoint: '', maxPacketSize: 8000 }),
  ];
};
const SENDERS = {
  'UDP binary': udp('binary'),
  'UDP compact': udp('compact'),
  async HTTP(t) {
    const server = await startCollector(t);
    return [server, new HTTPSender({ endpoint: server.endpoint, host: '', port: 6832, username: '' })];
  },
};

const thriftSpan = (operationName) => ({
  ...{
    traceIdLow: Utils.encodeInt64('ff00000000000001'),
    traceIdHigh: ThriftUtils.emptyBuffer,
    spanId: Utils.encodeInt64(2),
  },
  ...{
    parentSpanId: ThriftUtils.emptyBuffer,
    operationName,
    flags: 1,
    startTime: Utils.encodeInt64(1.7e15 + 0.5),
    duration: 200,
  },
  tags: [{ key: 'whole', vType: 'DOUBLE', vDouble: 200 }],
});
const answerOf = (call) =>
  new Promise((resolve) => call((...answer) => resolve(answer.filter((part) => part !== undefined))));

for (const [name, start] of Object.entries(SENDERS)) {
  describe(name, () => {
    async function setUp(t) {
      const [server, sender] = await start(t);
      t.after(() => sender.close());
      sender.setProcess({ serviceName: 's', tags: ThriftUtils.getThriftTags([{ key: 'zone', value: 'a' }]) });
      return {
        server,
        sender,
        append: (span) => answerOf((done) => sender.append(span, done)),
        flush: () => answerOf((done) => sender.flush(done)),
      };
    }

    test('answers 0 for a span that it keeps, and the count for a flush', async (t) => {
      const { server, append, flush } = await setUp(t);
      assert.deepEqual([await append(thriftSpan('a')), await flush(), await flush()], [[0], [1], [0]]);
      const [{ traceId, start, duration, tagList, process }] = await server.waitFor(1);
      assert.deepEqual(
        [traceId, start, duration, tagList, process],
        ['ff00000000000001', 1.7e15, 200, [['whole', 200, 'DOUBLE']], { zone: 'a' }],
      );
    });

    test('answers for every span exactly once, over several batches', async (t) => {
      const { server, sender, flush } = await setUp(t);
      let answered = 0;
      for (let i = 0; i < 250; i++) sender.append(thriftSpan(`s${i}`), (count) => (answered += count));
      const [last] = await flush();
      assert.ok(answered > 0);
      assert.deepEqual([answered + last, (await server.waitFor(250)).length], [250, 250]);
    });

    test('refuses an object that is no span, and keeps the others', async (t) => {
      const { append, flush } = await setUp(t);
      await append(thriftSpan('good'));
      assert.match((await append({ ...thriftSpan('bad'), spanId: {} })).join(), /^1,error converting span/);
      assert.deepEqual(await flush(), [1]);
    });

    test('sends what it holds on close, and refuses spans afterwards', async (t) => {
      const { server, sender, append } = await setUp(t);
      await append(thriftSpan('a'));
      sender.close();
      assert.deepEqual(await append(thriftSpan('b')), [1, 'the sender is closed']);
      assert.equal((await server.waitFor(1))[0].name, 'a');
    });
  });
}
