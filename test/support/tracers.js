const { execFile } = require('node:child_process');
const { join } = require('node:path');
const otel = require('@opentelemetry/api');
const { InMemorySpanExporter, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-base');
const { ConstSampler, InMemoryReporter, initTracer, register, Tracer } = require('jaeger-otel-bridge');

const ROOT = join(__dirname, '../..');
const ALWAYS = { type: 'const', param: 1 };

/** A metrics factory whose `get('reporter_spans,result=ok')` reads a value back. */
function recordingMetrics() {
  const values = new Map();
  const keyOf = (name, tags) =>
    [name.replace(/^jaeger:/, ''), ...Object.entries(tags ?? {}).map((pair) => pair.join('='))].join();
  const get = (key) => values.get(key) ?? 0;
  return {
    values,
    get,
    createCounter(name, tags) {
      const key = keyOf(name, tags);
      values.set(key, get(key));
      return { increment: (delta) => values.set(key, get(key) + delta) };
    },
    createGauge: (name, tags) => ({ update: (value) => values.set(keyOf(name, tags), value) }),
    outcomes: () => ({
      sent: get('reporter_spans,result=ok'),
      failed: get('reporter_spans,result=err'),
      dropped: get('reporter_spans,result=dropped'),
    }),
  };
}

function recordingLogger() {
  const [infos, errors] = [[], []];
  return { infos, errors, info: (line) => infos.push(line), error: (line) => errors.push(line) };
}

/** A tracer whose spans stay in memory: `spans` as reporters see them, `exported()` as OTel does. */
function memoryTracer({ sampler = new ConstSampler(true), ...options } = {}) {
  const [reporter, exporter] = [new InMemoryReporter(), new InMemorySpanExporter()];
  const [metrics, logger] = [recordingMetrics(), recordingLogger()];
  const spanProcessors = [...(options.spanProcessors ?? []), new SimpleSpanProcessor(exporter)];
  const tracer = new Tracer('test', reporter, sampler, { metrics, logger, ...options, spanProcessors });
  return { tracer, spans: reporter.spans, exported: () => exporter.getFinishedSpans(), metrics, logger };
}

function resetGlobals() {
  for (const api of [otel.trace, otel.context, otel.propagation]) api.disable();
}

function registeredTracer(t, options, joinOptions) {
  const made = memoryTracer(options);
  register(made.tracer, joinOptions);
  t.after(resetGlobals);
  return { ...made, otelTracer: otel.trace.getTracer('scope', '1.2.3') };
}

/** A tracer that samples everything and reports to a test's own agent or collector. */
function remoteTracer(t, destination, reporter = {}, options = {}) {
  const [metrics, logger] = [recordingMetrics(), recordingLogger()];
  const config = { serviceName: 'test', sampler: ALWAYS, reporter: { ...destination.reporter, ...reporter } };
  const tracer = initTracer(config, { metrics, logger, ...options });
  t.after(() => tracer.close());
  return { tracer, metrics, logger };
}

/** The tree as `parent > child` lines, from spans with `name`, `spanId` and `parentId`. */
function edges(spans) {
  const nameOf = (id) => spans.find((span) => span.spanId === id)?.name ?? (id ? '?' : '');
  return spans.map((span) => `${nameOf(span.parentId)} > ${span.name}`.trim()).sort();
}

/** The same for the spans that a reporter was given. */
function reportedEdges(spans) {
  return edges(
    spans.map((span) => ({
      name: span.operationName,
      spanId: span.context().spanIdStr,
      parentId: span.context().parentIdStr,
    })),
  );
}

function injected(tracer, span, format = 'http_headers') {
  const headers = {};
  tracer.inject(span, format, headers);
  return headers;
}

function run(command, args, options = {}) {
  return new Promise((resolve) => {
    const settings = {
      cwd: ROOT,
      timeout: 60_000,
      maxBuffer: 1 << 26,
      ...options,
      env: { ...process.env, ...options.env },
    };
    execFile(command, args, settings, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

const runNode = (args, options) => run(process.execPath, args, options);

module.exports = {
  ALWAYS,
  ROOT,
  edges,
  injected,
  memoryTracer,
  recordingLogger,
  recordingMetrics,
  registeredTracer,
  remoteTracer,
  reportedEdges,
  resetGlobals,
  run,
  runNode,
};
