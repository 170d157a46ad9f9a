// Servers, transports and tracers for the tests of delivery. OTLP is decoded by protobufjs, from its own definitions.
const { once } = require('node:events');
const net = require('node:net');
const { basename, dirname, join } = require('node:path');
const { Worker } = require('node:worker_threads');
const { gunzipSync } = require('node:zlib');
const protobuf = require('protobufjs');
const jaeger = require('jaeger-otel-bridge');
const { serve } = require('../support/servers');
const { recordingLogger, recordingMetrics } = require('../support/tracers');

// No OpenTelemetry package on npm ships the .proto files, and dd-trace does.
const PROTOS = join(dirname(require.resolve('dd-trace')), 'packages/dd-trace/src/opentelemetry/otlp');
const root = new protobuf.Root();
root.resolvePath = (origin, target) => join(PROTOS, basename(target));
root.loadSync('trace_service.proto');
const Request = root.lookupType('ExportTraceServiceRequest');
const Response = root.lookupType('ExportTraceServiceResponse');

const decodeRequest = (bytes) =>
  Request.toObject(Request.decode(bytes), { longs: String, bytes: String, defaults: true });
const partialSuccess = (rejectedSpans, errorMessage) =>
  Buffer.from(Response.encode({ partialSuccess: { rejectedSpans, errorMessage } }).finish());

/** A google.rpc.Status, with a RetryInfo if there is a delay. */
function rpcStatus(message, delayMs) {
  const writer = protobuf.Writer.create().uint32(0x12).string(message);
  if (delayMs !== undefined) {
    writer.uint32(0x1a).fork().uint32(0x0a).string('type.googleapis.com/google.rpc.RetryInfo');
    writer
      .uint32(0x12)
      .fork()
      .uint32(0x0a)
      .fork()
      .uint32(0x10)
      .int32(delayMs * 1e6)
      .ldelim()
      .ldelim()
      .ldelim();
  }
  return Buffer.from(writer.finish());
}

function grpcFrame(message, compressed = 0) {
  const prefix = Buffer.alloc(5, compressed);
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

/** OTLP JSON as protobuf. protobufjs reads the JSON mapping, but for OTLP's ids in hex. */
function jsonToProtobuf(text) {
  const revive = (key, value) =>
    /^(trace|span|parentSpan)Id$/.test(key) ? Buffer.from(value, 'hex') : value;
  return Buffer.from(Request.encode(Request.fromObject(JSON.parse(text, revive))).finish());
}

function plainValue(any) {
  if (any.arrayValue) return any.arrayValue.values.map(plainValue);
  if (any.kvlistValue) return plainAttributes(any.kvlistValue.values);
  return any.intValue === undefined ? (Object.values(any)[0] ?? null) : Number(any.intValue);
}

function plainAttributes(attributes) {
  return Object.fromEntries(attributes.map(({ key, value }) => [key, plainValue(value)]));
}

/** The spans of a payload, each with `tags`, `resource` and `scope` as plain values. */
function spansOf(bytes) {
  return decodeRequest(bytes).resourceSpans.flatMap(({ resource, scopeSpans }) =>
    scopeSpans.flatMap(({ scope, spans }) =>
      spans.map((span) => ({
        ...span,
        tags: plainAttributes(span.attributes),
        resource: plainAttributes(resource.attributes),
        scope: scope.name,
      })),
    ),
  );
}

/** Records a call, and keeps its spans if `answer(call)` gives nothing or a reply without an error. */
async function receive(server, body, headers, answer) {
  const call = { body, headers, spans: spansOf(body), index: server.calls.length, at: performance.now() };
  server.calls.push(call);
  const reply = (await answer(call)) ?? {};
  if (!reply.status && !reply.code) server.spans.push(...call.spans);
  return reply;
}

/** An answer is `{ status, headers, body }`. */
async function startOtlpHttp(t, answer = () => {}, options = {}) {
  const server = { calls: [], spans: [] };
  const handle = async (request, response) => {
    const raw = Buffer.concat(await request.toArray());
    const body = request.headers['content-encoding'] === 'gzip' ? gunzipSync(raw) : raw;
    const bytes = request.headers['content-type'] === 'application/json' ? jsonToProtobuf(body) : body;
    const reply = await receive(server, bytes, { ...request.headers, path: request.url }, answer);
    response.writeHead(reply.status ?? 200, reply.headers).end(reply.body);
  };
  Object.assign(server, await serve(t, handle, options));
  server.options = { endpoint: `${server.url}/v1/traces` };
  return server;
}

/** A server of @grpc/grpc-js. An answer is `{ code, details, metadata }` or `{ body }`. */
async function startOtlpGrpc(t, answer = () => {}, { tls, port = 0, ...settings } = {}) {
  const grpc = require('@grpc/grpc-js');
  const server = { calls: [], spans: [] };
  const real = new grpc.Server(settings);
  const same = (bytes) => bytes;
  const handle = async ({ request, metadata }, done) => {
    const reply = await receive(server, request, metadata.getMap(), answer);
    if (reply.code) done(reply);
    else done(null, reply.body ?? Buffer.alloc(0));
  };
  real.register('/opentelemetry.proto.collector.trace.v1.TraceService/Export', handle, same, same, 'unary');
  const credentials = tls
    ? grpc.ServerCredentials.createSsl(
        Buffer.from(tls.ca),
        [{ private_key: Buffer.from(tls.key), cert_chain: Buffer.from(tls.cert) }],
        true,
      )
    : grpc.ServerCredentials.createInsecure();
  server.port = await new Promise((resolve, reject) =>
    real.bindAsync(`127.0.0.1:${port}`, credentials, (error, bound) =>
      error ? reject(error) : resolve(bound),
    ),
  );
  server.stop = () => real.forceShutdown();
  t.after(server.stop);
  server.options = { protocol: 'grpc', endpoint: `http${tls ? 's' : ''}://127.0.0.1:${server.port}` };
  return server;
}

function makeCertificate(commonName) {
  const extensions = [
    { name: 'basicConstraints', cA: true },
    { name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] },
  ];
  const options = { algorithm: 'sha256', keyType: 'ec', extensions };
  return require('selfsigned').generate([{ name: 'commonName', value: commonName }], options);
}

/** A server that takes connections and never answers. */
async function startSilentServer(t) {
  const sockets = [];
  const server = net.createServer((socket) => sockets.push(socket.on('error', () => {}).resume()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  return { sockets, url: `http://127.0.0.1:${server.address().port}` };
}

/** A port at which no connect completes: its listener's thread stands still, and its backlog is full. */
async function startStalledServer(t) {
  const program = `const server = require('net').createServer().listen({ port: 0, host: '127.0.0.1', backlog: 1 }, () => {
    require('worker_threads').parentPort.postMessage(server.address().port);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  });`;
  const worker = new Worker(program, { eval: true });
  const [port] = await once(worker, 'message');
  const fillers = [1, 2, 3, 4].map(() => net.connect(port, '127.0.0.1').on('error', () => {}));
  t.after(() => (fillers.forEach((socket) => socket.destroy()), worker.terminate()));
  await once(fillers[0], 'connect');
  return { url: `http://127.0.0.1:${port}` };
}

/** A transport that keeps its payloads. `answer(payload, index)` may give a failure, or a promise of one. */
function memoryTransport(answer = () => {}) {
  const payloads = [];
  return {
    payloads,
    send: (payload, done) =>
      void Promise.resolve(answer(payload, payloads.push(Buffer.from(payload)) - 1)).then(done),
    close() {},
  };
}

/** A tracer that samples everything and reports through this sender. */
function tracerOn(t, sender, options = {}, reporterOptions = {}) {
  const [metrics, logger] = [recordingMetrics(), recordingLogger()];
  const reporter = new jaeger.RemoteReporter(sender, { metrics, logger, ...reporterOptions });
  const tracer = new jaeger.Tracer('test', reporter, new jaeger.ConstSampler(true), {
    metrics,
    logger,
    ...options,
  });
  t.after(() => tracer.close());
  const finish = (count, tags) => {
    for (let i = 0; i < count; i++) tracer.startSpan('s', { tags }).finish();
  };
  return { tracer, reporter, metrics, logger, finish };
}

module.exports = {
  decodeRequest,
  grpcFrame,
  jsonToProtobuf,
  makeCertificate,
  memoryTransport,
  partialSuccess,
  plainAttributes,
  rpcStatus,
  spansOf,
  startOtlpGrpc,
  startOtlpHttp,
  startSilentServer,
  startStalledServer,
  tracerOn,
};
