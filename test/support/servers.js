const assert = require('node:assert/strict');
const dgram = require('node:dgram');
const { once } = require('node:events');
const http = require('node:http');
const https = require('node:https');
const { setTimeout: sleep } = require('node:timers/promises');
const { gunzipSync } = require('node:zlib');
const { decodeBody, decodeDatagram } = require('./thrift');

/** Waits for a condition. The deadline only turns a hang into a failure. */
async function until(condition, ms = 20_000) {
  for (const deadline = Date.now() + ms; ; await sleep(10)) {
    const result = await condition();
    if (result) return result;
    assert.ok(Date.now() < deadline, `still not true: ${condition}`);
  }
}

function withWaiting(server) {
  server.waitFor = (count) => until(() => server.spans.length >= count && server.spans);
  return server;
}

/** An HTTP server on a loopback port, closed when the test ends. */
async function serve(t, handler, { tls, port = 0 } = {}) {
  const server = tls ? https.createServer(tls, handler) : http.createServer(handler);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = () => server.close().closeAllConnections();
  t.after(stop);
  return {
    server,
    stop,
    port: server.address().port,
    url: `http${tls ? 's' : ''}://127.0.0.1:${server.address().port}`,
  };
}

async function startAgent(t, { host = '127.0.0.1', port = 0 } = {}) {
  const socket = dgram.createSocket({ type: host.includes(':') ? 'udp6' : 'udp4', recvBufferSize: 4 << 20 });
  const agent = withWaiting({ packets: [], spans: [] });
  socket.on('message', (bytes) => {
    agent.packets.push(decodeDatagram(bytes));
    agent.spans.push(...agent.packets.at(-1).spans);
  });
  await once(socket.bind(port, host), 'listening');
  t.after(() => socket.close());
  agent.port = socket.address().port;
  agent.reporter = { agentHost: host, agentPort: agent.port };
  return agent;
}

/** `answer(call, response)` gives a status, or nothing if it deals with the response itself. 202 stores the spans. */
async function startCollector(t, answer = () => 202, options = {}) {
  const collector = withWaiting({ calls: [], spans: [] });
  const handle = async (request, response) => {
    const chunks = await request.toArray().catch(() => {});
    if (!chunks) return;
    const raw = Buffer.concat(chunks);
    const body = request.headers['content-encoding'] === 'gzip' ? gunzipSync(raw) : raw;
    const call = {
      request,
      size: raw.length,
      spans: decodeBody(body),
      index: collector.calls.length,
      at: performance.now(),
    };
    collector.calls.push(call);
    const status = await answer(call, response);
    if (status === 202) collector.spans.push(...call.spans);
    if (status) response.writeHead(status).end();
  };
  Object.assign(collector, await serve(t, handle, options));
  collector.restart = async () => Object.assign(collector, await serve(t, handle, { port: collector.port }));
  collector.endpoint = `${collector.url}/api/traces`;
  collector.reporter = { collectorEndpoint: collector.endpoint };
  return collector;
}

module.exports = { serve, startAgent, startCollector, until };
