// Counts the spans and bytes that arrive. It runs in a process of its own, so its CPU is not measured.
const dgram = require('node:dgram');
const { once } = require('node:events');
const http = require('node:http');
const { MARKER } = require('./workload');

const totals = { spans: 0, bytes: 0 };

function count(payload) {
  totals.bytes += payload.length;
  for (let at = payload.indexOf(MARKER); at >= 0; at = payload.indexOf(MARKER, at + 1)) totals.spans++;
}

async function main() {
  const udp = dgram.createSocket({ type: 'udp4', recvBufferSize: 64 * 1024 * 1024 }).on('message', count);
  const server = http.createServer(async (request, response) => {
    count(Buffer.concat(await request.toArray()));
    response.writeHead(202).end();
  });
  await Promise.all([
    once(udp.bind(0, '127.0.0.1'), 'listening'),
    once(server.listen(0, '127.0.0.1'), 'listening'),
  ]);
  process.on('message', () => process.send(totals)).on('disconnect', () => process.exit());
  process.send({ udp: udp.address().port, http: server.address().port });
}

main();
