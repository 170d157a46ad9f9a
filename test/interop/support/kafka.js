// One Kafka node that is its own controller, on loopback. run.sh fetches its jars.
const assert = require('node:assert/strict');
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { freePorts, scratchFolder, startProcess } = require('../../support/processes');
const { run } = require('../../support/tracers');
const { CACHE } = require('./jaeger');

// The quick compiler and the simplest collector start it soonest.
const JAVA = ['-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-cp', join(CACHE, 'kafka', '*')];
const CLUSTER_ID = 'AAAAAAAAAAAAAAAAAAAAAg';

function properties(ports, folder) {
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    listeners: `PLAINTEXT://127.0.0.1:${ports.broker},CONTROLLER://127.0.0.1:${ports.controller}`,
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': `1@127.0.0.1:${ports.controller}`,
    'log.dirs': join(folder, 'data'),
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
  };
  return Object.entries(settings)
    .map((pair) => pair.join('='))
    .join('\n');
}

async function startKafka(t, topic) {
  let running;
  const clients = [];
  // Before the folder is removed, and the clients before their broker.
  t.after(async () => {
    await Promise.all(clients.map((client) => client.disconnect()));
    await running?.stop('SIGKILL');
  });
  const folder = scratchFolder(t);
  const ports = await freePorts(['broker', 'controller']);
  const file = join(folder, 'server.properties');
  writeFileSync(file, properties(ports, folder));
  const formatted = await run('java', [
    ...JAVA,
    'kafka.tools.StorageTool',
    'format',
    '-t',
    CLUSTER_ID,
    '-c',
    file,
  ]);
  assert.equal(formatted.code, 0, formatted.stderr);

  // Loaded only now, so that a test can instrument it first.
  const { Kafka, logLevel } = require('kafkajs');
  const address = `127.0.0.1:${ports.broker}`;
  const kafkaJs = new Kafka({ brokers: [address], logLevel: logLevel.NOTHING });
  const kafka = {
    address,
    topic,
    async start() {
      running = startProcess(t, 'java', [...JAVA, 'kafka.Kafka', file]);
      await running.ready(() => running.stderr.includes('Kafka Server started'));
    },
    stop: () => running.stop(),
    /** A connected KafkaJS `producer`, `consumer` or `admin`. */
    async connect(role, options) {
      const client = kafkaJs[role](options);
      clients.push(client);
      await client.connect();
      return client;
    },
  };
  await kafka.start();
  await (await kafka.connect('admin')).createTopics({ topics: [{ topic, numPartitions: 1 }] });
  return kafka;
}

module.exports = { startKafka };
