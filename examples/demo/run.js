// Starts three services, calls them twice, and prints the traces that they send.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { DEFAULT_MAX_BODY_BYTES, startReceiver } = require('../../dist/lib/bridge/cli/receiver');
const { formatWaterfalls } = require('../../dist/lib/bridge/cli/waterfall');

const EXPECTED_SPANS = 14;

async function callServices(destinationOf) {
  const services = [];
  let url = '';
  for (const name of ['stock', 'orders', 'frontend']) {
    const service = fork(require.resolve(`./${name}`), {
      env: { ...process.env, ...destinationOf[name], NEXT_URL: url },
    });
    services.push(service);
    [url] = await once(service, 'message');
  }
  for (const headers of [{}, { 'jaeger-debug-id': 'demo' }]) {
    console.log(`GET /checkout ${JSON.stringify(headers)}: ${await (await fetch(url, { headers })).text()}`);
  }
  await Promise.all(services.map((service) => (service.disconnect(), once(service, 'exit'))));
}

async function main() {
  if (process.env.JAEGER_ENDPOINT || process.env.JAEGER_AGENT_HOST) {
    await callServices({});
    return console.log('\nLook in your Jaeger for the service frontend, or the tag jaeger-debug-id=demo.');
  }
  const spans = [];
  const receiver = await startReceiver({
    host: '127.0.0.1',
    udpPorts: [0],
    httpPort: 0,
    maxBodyBytes: DEFAULT_MAX_BODY_BYTES,
    onSpans: (received) => spans.push(...received),
    onRefused: console.error,
  });
  const agent = { JAEGER_AGENT_HOST: '127.0.0.1', JAEGER_AGENT_PORT: receiver.udpPorts[0] };
  await callServices({
    frontend: { ...agent, JAEGER_AGENT_PROTOCOL: 'binary' },
    orders: { ...agent, JAEGER_AGENT_PROTOCOL: 'compact' },
    stock: { JAEGER_ENDPOINT: `http://127.0.0.1:${receiver.httpPort}/api/traces` },
  });
  for (let tries = 0; spans.length < EXPECTED_SPANS && tries < 100; tries++) await sleep(20);
  receiver.close();
  console.log(`\n${formatWaterfalls(spans)}`);
  if (spans.length !== EXPECTED_SPANS) throw new Error(`${spans.length} of ${EXPECTED_SPANS} spans arrived`);
}

main();
