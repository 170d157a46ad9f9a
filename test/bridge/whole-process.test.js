// What holds across a process: its copies of this package, its sockets' callbacks, its snapshots.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { writeFileSync } = require('node:fs');
const net = require('node:net');
const { join } = require('node:path');
const { test } = require('node:test');
const { buildSync } = require('esbuild');
const { linkedProject, secondInstall } = require('../support/projects');
const { until } = require('../support/servers');
const {
  memoryTracer,
  registeredTracer,
  reportedEdges,
  resetGlobals,
  ROOT,
  runNode,
} = require('../support/tracers');

test('two copies act as one: many children of a span with baggage, by turns', (t) => {
  const other = secondInstall(t);
  const first = memoryTracer();
  const reporter = new other.InMemoryReporter();
  const second = new other.Tracer('second', reporter, new other.ConstSampler(true));
  other.register(second, { activateSpans: true });
  t.after(resetGlobals);
  const parent = first.tracer.startSpan('parent').setBaggageItem('tenant', 'a');
  let child;
  for (let i = 0; i < 20_000; i++) {
    child = (i % 2 ? first.tracer : second).startSpan('child', { childOf: parent });
    child.finish();
  }
  assert.equal(child.getBaggageItem('tenant'), 'a');
  const parents = [...first.spans, ...reporter.spans].map((span) => span.context().parentIdStr);
  assert.deepEqual([parents.length, ...new Set(parents)], [20_000, parent.context().spanIdStr]);
  assert.deepEqual(first.logger.errors, []);
});

test("a span left open in a socket's handler is not the parent of the next message's", async (t) => {
  const { tracer, spans } = registeredTracer(t, {}, { activateSpans: true });
  const open = [];
  const server = net.createServer((socket) =>
    socket.on('data', (name) => {
      const span = tracer.startSpan(String(name));
      assert.equal(span.getBaggageItem('user'), undefined);
      open.push(span.setBaggageItem('user', String(name)));
    }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = net.connect(server.address().port, '127.0.0.1');
  t.after(() => (client.destroy(), server.close()));
  for (const [index, name] of ['first', 'second'].entries()) {
    client.write(name);
    await until(() => open.length > index);
  }
  for (const span of open) span.finish();
  assert.deepEqual(reportedEdges(spans), ['> first', '> second']);
});

test('two processes of one start-up snapshot make different ids', async (t) => {
  const cwd = linkedProject(t, {});
  const contents = `const { ConstSampler, NoopReporter, Tracer } = require('jaeger-otel-bridge');
    const tracer = new Tracer('s', new NoopReporter(), new ConstSampler(true));
    tracer.startSpan('before').finish();
    require('v8').startupSnapshot.setDeserializeMainFunction(() => console.log(String(tracer.startSpan('a').context())));`;
  const options = { bundle: true, platform: 'node', write: false, logLevel: 'silent' };
  const [bundle] = buildSync({ stdin: { contents, resolveDir: ROOT }, ...options }).outputFiles;
  writeFileSync(join(cwd, 'app.js'), bundle.text);
  const built = await runNode(['--snapshot-blob', 'app.blob', '--build-snapshot', 'app.js'], { cwd });
  assert.equal(built.code, 0, built.stderr);
  const start = async () => (await runNode(['--snapshot-blob', 'app.blob'], { cwd })).stdout;
  const [first, second] = [await start(), await start()];
  assert.match(first, /^[0-9a-f]+:[0-9a-f]+:0:1$/m);
  assert.notEqual(first, second);
});

test('ThriftUtils.buildAgentThriftPath names a file that thriftrw loads', () => {
  const { Thrift } = require('thriftrw');
  const { default: ThriftUtils } = require('jaeger-otel-bridge/dist/src/thrift');
  const thrift = new Thrift({ entryPoint: ThriftUtils.buildAgentThriftPath(), allowFilesystemAccess: true });
  assert.ok(thrift.Agent.emitBatch);
});
