const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { freePorts, scratchFolder, startProcess } = require('../../support/processes');
const { until } = require('../../support/servers');

const CACHE = join(__dirname, '../../../.cache');

/** Jaeger's defaults bind all interfaces, so every listener is named. JSON is YAML. */
function configuration(ports, strategiesFile, kafka) {
  const at = (name) => ({ endpoint: `127.0.0.1:${ports[name]}` });
  const receivers = {
    jaeger: {
      protocols: { thrift_compact: at('compact'), thrift_binary: at('binary'), thrift_http: at('http') },
    },
    otlp: { protocols: { http: at('otlp'), grpc: at('grpc') } },
    kafka: kafka && {
      brokers: [kafka.address],
      initial_offset: 'earliest',
      traces: { topic: kafka.topic, encoding: 'otlp_proto' },
    },
  };
  return {
    receivers,
    exporters: { jaeger_storage_exporter: { trace_storage: 'store' } },
    extensions: {
      jaeger_storage: { backends: { store: { memory: { max_traces: 100_000 } } } },
      jaeger_query: {
        storage: { traces: 'store' },
        http: at('query'),
        grpc: at('queryGrpc'),
        enable_tracing: false,
      },
      remote_sampling: { file: { path: strategiesFile }, http: at('sampling') },
    },
    service: {
      extensions: ['jaeger_storage', 'jaeger_query', 'remote_sampling'],
      pipelines: {
        traces: {
          receivers: Object.keys(receivers).filter((name) => receivers[name]),
          exporters: ['jaeger_storage_exporter'],
        },
      },
      telemetry: { metrics: { level: 'none' } },
    },
  };
}

function simplify({ spans, processes }) {
  const toMap = (tags) => Object.fromEntries(tags.map(({ key, value }) => [key, value]));
  return spans.map((span) => ({
    name: span.operationName,
    service: processes[span.processID].serviceName,
    spanId: span.spanID,
    parentId: span.references.find((reference) => reference.refType === 'CHILD_OF')?.spanID,
    follows: span.references
      .filter((reference) => reference.refType === 'FOLLOWS_FROM')
      .map((reference) => reference.spanID),
    references: span.references,
    process: toMap(processes[span.processID].tags),
    startTime: span.startTime,
    logTimes: span.logs.map((log) => log.timestamp),
    duration: span.duration,
    tags: toMap(span.tags),
    logs: span.logs.map((log) => toMap(log.fields)),
  }));
}

async function startJaeger(t, { strategies = {}, kafka } = {}) {
  const folder = scratchFolder(t);
  const ports = await freePorts([
    'compact',
    'binary',
    'http',
    'otlp',
    'grpc',
    'query',
    'queryGrpc',
    'sampling',
  ]);
  const [configFile, strategiesFile] = [join(folder, 'config.yaml'), join(folder, 'strategies.json')];
  writeFileSync(strategiesFile, JSON.stringify(strategies));
  writeFileSync(configFile, JSON.stringify(configuration(ports, strategiesFile, kafka)));

  const query = async (path) =>
    (await (await fetch(`http://127.0.0.1:${ports.query}/api/${path}`)).json()).data ?? [];
  let running;
  const jaeger = {
    ports,
    endpoint: `http://127.0.0.1:${ports.http}/api/traces`,
    async start() {
      running = startProcess(t, join(CACHE, 'jaeger'), ['--config', configFile], {
        env: { OTEL_TRACES_SAMPLER: 'always_off' },
      });
      await running.ready(() => running.stderr.includes('Everything is ready'));
    },
    stop: () => running.stop(),
    search: (parameters) => query(`traces?${new URLSearchParams(parameters)}`),
    /** The spans of a trace, once there are so many. */
    trace: (id, count) =>
      until(async () => {
        const [found] = await query(`traces/${id}`);
        return found?.spans.length >= count && simplify(found);
      }),
  };
  await jaeger.start();
  return jaeger;
}

module.exports = { CACHE, startJaeger };
