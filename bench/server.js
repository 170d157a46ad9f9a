// An HTTP server that runs the workload for each request, or nothing if there is no contender.
const http = require('node:http');
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { CONTENDERS } = require('./contenders');
const { openTracingRequest } = require('./workload');

const setup = JSON.parse(process.argv[2]);
const { tracer, flush } = CONTENDERS[setup.contender]?.(setup) ?? {};
const delay = monitorEventLoopDelay({ resolution: 1 });
let served = 0;

const server = http.createServer((request, response) => {
  served++;
  if (tracer) openTracingRequest(tracer, request.headers, served);
  response.setHeader('content-type', 'application/json');
  response.end('{"id":12345,"status":"shipped"}');
});
server.listen(0, '127.0.0.1', () => process.send(server.address().port));

process.on('disconnect', () => process.exit());
process.on('message', async (command) => {
  if (command === 'measure') return delay.enable();
  const loopDelayMs = delay.percentile(99) / 1e6;
  for (let i = 0; i < 3; i++)
    await Promise.all([flush?.(), new Promise((resolve) => setTimeout(resolve, 50))]);
  process.send({ loopDelayMs, served });
});
