// The measured server of the whole-service benchmark. `measure.mjs` starts it and sends the requests.
// To profile one case, which writes DIR/*.cpuprofile:
//   node bench/run.mjs --only 'service: bridge, adapter' --rounds 1 --cpu-prof DIR
const { setTimeout: sleep } = require('node:timers/promises');
const { CONTENDERS } = require('./contenders');
const { HANDLERS, lastCall } = require('./service-handlers');

const setup = JSON.parse(process.argv[2]);
const contender = CONTENDERS[setup.contender]?.(setup) ?? {};
// An instrumentation patches node:http as that is required, so it comes first.
if (setup.instrumented) new (require('@opentelemetry/instrumentation-http').HttpInstrumentation)();
const server = require('node:http').createServer(HANDLERS[setup.code](contender));
server.listen(0, '127.0.0.1', () => process.send(server.address().port));

// An exit, unlike a signal, lets --cpu-prof write its file.
process.on('disconnect', () => process.exit());
process.on('message', async () => {
  // jaeger-client does not wait for HTTP replies.
  for (let i = 0; i < 3; i++) await Promise.all([contender.flush?.(), sleep(50)]);
  process.send({ user: process.cpuUsage().user, peakMiB: process.resourceUsage().maxRSS / 1024, lastCall });
});
