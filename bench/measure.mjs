// One measurement of one contender, each in a fresh process.
import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { applyLoad } from './load.mjs';
import workload from './workload.js';

const script = (name) => fileURLToPath(new URL(name, import.meta.url));
const reply = async (child) => (await once(child, 'message'))[0];

async function runScript(name, setup) {
  const { stdout } = await promisify(execFile)(process.execPath, [script(name), JSON.stringify(setup)]);
  return JSON.parse(stdout);
}

/** Runs `work` against a fresh receiver, and adds what arrived to its result. */
export async function withReceiver(work) {
  const receiver = fork(script('receiver.js'), { execArgv: [] });
  try {
    const result = await work(await reply(receiver));
    receiver.send('totals');
    return { ...result, received: await reply(receiver) };
  } finally {
    receiver.kill();
  }
}

export async function spanCost(setup) {
  const { received, ...result } = await withReceiver((ports) =>
    runScript('span-cost.js', { ...setup, ports }),
  );
  const expected = (setup.warmUp + setup.requests) * workload.SPANS_PER_REQUEST;
  if (!setup.sampled) return result;
  return { ...result, arrived: received.spans / expected, bytes: received.bytes / received.spans };
}

export function growth({ input }) {
  return runScript('growth.js', input);
}

export function startup(setup) {
  return withReceiver((ports) => runScript('startup.js', { ...setup, ports }));
}

export async function serverLoad(setup) {
  const { received, served, ...result } = await withReceiver(async (ports) => {
    const server = fork(script('server.js'), [JSON.stringify({ ...setup, ports })]);
    try {
      const port = await reply(server);
      await applyLoad(port, 32, setup.ms / 2);
      server.send('measure');
      const load = await applyLoad(port, 32, setup.ms);
      server.send('report');
      return { ...load, ...(await reply(server)) };
    } finally {
      server.kill();
    }
  });
  return setup.contender
    ? { ...result, arrived: received.spans / (served * workload.SPANS_PER_REQUEST) }
    : result;
}
