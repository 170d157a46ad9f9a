// One seeded run of faults.test.js, in a process of its own. It prints the books as it exits.
const { setTimeout: sleep } = require('node:timers/promises');
const { seeded } = require('../support/random');
const { startCollector } = require('../support/servers');
const { remoteTracer } = require('../support/tracers');

const [load, faultsOf] = [0, 1000].map((offset) => seeded(Number(process.argv[2]) + offset));
const noCleanUp = { after() {} };
let faults = 0;

function answer({ request, index }, response) {
  if (index % 3 === 0 || faultsOf.chance(0.3)) return sleep(faultsOf.below(20), 202);
  faults++;
  const fault = faultsOf.pick(['reset', 'stall', 'garbage', 400, 401, 413, 429, 500, 503]);
  if (fault === 'reset') request.socket.resetAndDestroy();
  if (fault === 'garbage') request.socket.end('not HTTP\r\n\r\n');
  if (fault === 429) response.setHeader('retry-after', '0.05');
  return typeof fault === 'number' ? fault : undefined;
}

async function main() {
  const collector = await startCollector(noCleanUp, answer);
  const { tracer, metrics } = remoteTracer(noCleanUp, collector, {
    ...{ timeoutMs: 150, flushIntervalMs: 10, maxSpanBatchSize: 20, gzip: load.chance(0.5) },
    ...{
      maxQueueSize: load.pick([100, 5000]),
      retryForMs: load.pick([100, 30_000]),
      flushTimeoutMs: load.pick([20, 3000]),
    },
  });
  let finished = 0;
  const burst = () => {
    for (let left = load.below(60); left > 0; left--, finished++) tracer.startSpan('s').finish();
  };
  for (let step = 0; step < 40; step++) {
    burst();
    if (load.chance(0.1)) tracer.flush();
    await sleep(load.below(25));
    if (step > 10 && load.chance(0.08)) {
      collector.stop();
      burst();
      await sleep(50);
      await collector.restart();
    }
  }
  burst();
  const closing = tracer.close();
  burst();
  await closing;
  collector.stop();
  process.on('exit', () => {
    const acknowledged = new Set(collector.spans.map((span) => span.spanId)).size;
    console.log(
      JSON.stringify({
        finished,
        faults,
        acknowledged,
        queued: metrics.get('reporter_queue_length'),
        ...metrics.outcomes(),
      }),
    );
  });
}

main();
