// Counts the spans and bytes that arrive. It runs in a process of its own, so its CPU is not measured.
const dgram = require('node:dgram');
const { once } = require('node:events');
const http = require('node:http');
const http2 = require('node:http2');
const { MARKER, SCRUBBED_KEY } = require('./workload');

const totals = { spans: 0, bytes: 0, unscrubbed: 0 };

function count(payload, marksPerSpan = 1) {
  totals.bytes += payload.length;
  if (payload.includes(SCRUBBED_KEY)) totals.unscrubbed++;
  for (let at = payload.indexOf(MARKER); at >= 0; at = payload.indexOf(MARKER, at + 1))
    totals.spans += 1 / marksPerSpan;
}

async function main() {
  const udp = dgram
    .createSocket({ type: 'udp4', recvBufferSize: 64 * 1024 * 1024 })
    .on('message', (packet) => count(packet));
  const server = http.createServer(async (request, response) => {
    // dd-trace sends a name twice, as the name and as the resource.
    const forDatadog = request.url.startsWith('/v0.');
    count(Buffer.concat(await request.toArray()), forDatadog ? 2 : 1);
    response.writeHead(request.url === '/api/traces' ? 202 : 200).end(forDatadog ? '{}' : '');
  });
  const grpc = http2.createServer({ maxSessionMemory: 1000 }).on('stream', (stream) => {
    const chunks = [];
    stream.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' }));
    stream.on('end', () => {
      count(Buffer.concat(chunks));
      stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
      stream.end(Buffer.alloc(5));
    });
  });
  await Promise.all([
    once(udp.bind(0, '127.0.0.1'), 'listening'),
    once(server.listen(0, '127.0.0.1'), 'listening'),
    once(grpc.listen(0, '127.0.0.1'), 'listening'),
  ]);
  process.on('message', () => process.send(totals)).on('disconnect', () => process.exit());
  process.send({ udp: udp.address().port, http: server.address().port, grpc: grpc.address().port });
}

main();
