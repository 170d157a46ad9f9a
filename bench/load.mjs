import { connect } from 'node:net';

const REQUEST = Buffer.from(
  'GET /orders/12345 HTTP/1.1\r\nhost: shop.example\r\nuser-agent: bench/1.0\r\naccept: application/json\r\n' +
    'uber-trace-id: 4bf92f3577b34da6:00f067aa0ba902b7:0:1\r\n\r\n',
);

/** Keeps each connection busy for a fixed time. Raw sockets, since an HTTP client costs more than the server. */
export async function applyLoad(port, connections, ms) {
  const latencies = [];
  const end = performance.now() + ms;
  const drive = (resolve, reject) => {
    const socket = connect(port, '127.0.0.1').setNoDelay().on('error', reject).on('close', resolve);
    let sentAt;
    const send = () => {
      sentAt = performance.now();
      if (sentAt < end) socket.write(REQUEST);
      else socket.destroy();
    };
    socket.on('connect', send).on('data', (chunk) => {
      if (chunk.at(-1) !== '}'.charCodeAt(0)) return;
      latencies.push(performance.now() - sentAt);
      send();
    });
  };
  await Promise.all(Array.from({ length: connections }, () => new Promise(drive)));
  latencies.sort((a, b) => a - b);
  return { perSecond: latencies.length / (ms / 1000), p99Ms: latencies[Math.floor(latencies.length * 0.99)] };
}
