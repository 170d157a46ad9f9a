// Each transport with a server that speaks its protocol, behind one interface, for the contract suite.
const { once } = require('node:events');
const net = require('node:net');
const jaeger = require('jaeger-otel-bridge');
const { startAgent, startCollector } = require('../support/servers');
const { spansOf, startOtlpGrpc, startOtlpHttp } = require('./support');

const HTTP_STATUSES = { unavailable: 503, refused: 401, tooLarge: 413 };
const GRPC_CODES = { unavailable: 14, refused: 16, tooLarge: 8 };
const REASONS = { unavailable: 'try later', refused: 'no such tenant', tooLarge: 'message too large' };

const otlpOverHttp = (protocol) => ({
  path: '/v1/traces',
  sender: ['OTLPSender', { protocol }],
  start(t, verdict, options) {
    const reply = (kind) => kind && { status: HTTP_STATUSES[kind], body: REASONS[kind] };
    return startOtlpHttp(t, async (call) => reply(await verdict(call)), options);
  },
});

/** `verdict(call)` gives nothing to take the spans, or a key of `REASONS`, or a promise of either. */
const OVER_TCP = {
  'Thrift over HTTP': {
    path: '/api/traces',
    sender: ['HTTPSender', {}],
    start(t, verdict, options) {
      const answer = async (call, response) => {
        const kind = await verdict(Object.assign(call, { headers: call.request.headers }));
        return kind ? void response.writeHead(HTTP_STATUSES[kind]).end(REASONS[kind]) : 202;
      };
      return startCollector(t, answer, options);
    },
  },
  'http/protobuf': otlpOverHttp('http/protobuf'),
  'http/json': otlpOverHttp('http/json'),
  grpc: {
    path: '',
    sender: ['OTLPSender', { protocol: 'grpc' }],
    start(t, verdict, options) {
      const reply = (kind) => kind && { code: GRPC_CODES[kind], details: REASONS[kind] };
      return startOtlpGrpc(t, async (call) => reply(await verdict(call)), options);
    },
  },
};

/** `recipe` is a sender's class and options, which a child process can take too. */
function overTcp({ path, sender: [className, fixed], start }) {
  const recipe = (origin, options) => [className, { ...fixed, endpoint: origin + path, ...options }];
  const senderTo = (origin, options) => new jaeger[className](recipe(origin, options)[1]);
  return {
    recipe,
    senderTo,
    async start(t, verdict = () => {}, options = {}) {
      const server = await start(t, verdict, options);
      const origin = `http${options.tls ? 's' : ''}://127.0.0.1:${server.port}`;
      return Object.assign(server, { origin, sender: (more) => senderTo(origin, more) });
    },
  };
}

const KAFKA_ERRORS = {
  unavailable: {},
  refused: { retriable: false },
  tooLarge: { type: 'MESSAGE_TOO_LARGE' },
};

const kafka = {
  async start(t, verdict = () => {}) {
    const server = { calls: [], spans: [] };
    const send = async ({ messages: [{ value }] }) => {
      const call = { spans: spansOf(value), index: server.calls.length };
      server.calls.push(call);
      const kind = await verdict(call);
      if (kind) throw Object.assign(new Error(REASONS[kind]), KAFKA_ERRORS[kind]);
      server.spans.push(...call.spans);
    };
    server.sender = ({ timeoutMs, ...options } = {}) => {
      const transport = new jaeger.KafkaTransport({ producer: { send }, topic: 'spans', timeoutMs });
      return new jaeger.BatchingSender(new jaeger.OtlpEncoder(), transport, options);
    };
    return server;
  },
};

/** UDP has no replies, so the verdict is that of the name's look-up. */
const udp = {
  async start(t, verdict = () => {}) {
    const agent = Object.assign(await startAgent(t), { calls: [] });
    const lookup = async (host, options, found) => {
      const kind = await verdict({ index: agent.calls.push(host) - 1 });
      found(kind ? new Error(REASONS[kind]) : null, '127.0.0.1');
    };
    agent.sender = (options) =>
      new jaeger.UDPSender({ host: 'agent.test', port: agent.port, lookup, ...options });
    return agent;
  },
};

/** A TCP balancer. `choose(index)` gives the server for each new connection. */
async function startBalancer(t, choose, { host = '127.0.0.1', port = 0 } = {}) {
  const links = [];
  const server = net.createServer({ allowHalfOpen: true }, (client) => {
    const node = net.connect(choose(links.length).port, '127.0.0.1');
    client.pipe(node).pipe(client);
    for (const socket of [client, node]) socket.on('error', () => {});
    // From then on, what the client sends is lost.
    const cut = () => (client.unpipe(node).resume(), node.unpipe(client), client);
    links.push({ client, node, cut, isOpen: () => !client.readableEnded && !client.destroyed });
  });
  await once(server.listen(port, host), 'listening');
  t.after(() => (server.close(), links.forEach(({ client, node }) => (client.destroy(), node.destroy()))));
  const bound = server.address().port;
  return { links, port: bound, origin: `http://${net.isIPv6(host) ? `[${host}]` : host}:${bound}` };
}

const CONNECTED = Object.fromEntries(Object.entries(OVER_TCP).map(([name, parts]) => [name, overTcp(parts)]));

module.exports = { ALL: { ...CONNECTED, Kafka: kafka, UDP: udp }, CONNECTED, REASONS, startBalancer };
