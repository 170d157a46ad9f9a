const assert = require('node:assert/strict');
const { test } = require('node:test');
const jaeger = require('jaeger-otel-bridge');
const ts = require('typescript');
const { serve } = require('../support/servers');
const { memoryTracer, registeredTracer, reportedEdges, runNode } = require('../support/tracers');

const { getTags } = jaeger.TestUtils;

test('traced wraps sync and async functions, nests them, and throws errors on', async (t) => {
  const error = new Error('boom');
  const add = jaeger.traced(function add(a, b) {
    return this.base + a + b;
  });
  const fail = jaeger.traced(
    () => {
      throw error;
    },
    { name: 'fail', tags: { a: 1 } },
  );
  const outer = jaeger.traced(async function outer() {
    await new Promise(setImmediate);
    assert.equal(add.call({ base: 1 }, 2, 3), 6);
    fail();
  });
  // Registered after the wrapping, as happens when modules load before the tracer is made.
  const { spans } = registeredTracer(t);
  await assert.rejects(outer(), (thrown) => thrown === error);
  assert.deepEqual(reportedEdges(spans), ['> outer', 'outer > add', 'outer > fail']);
  assert.deepEqual(
    spans.map((span) => [getTags(span).error, span.logs[0]?.fields[1].value]),
    [
      [undefined, undefined],
      [true, error],
      [true, error],
    ],
  );
  assert.deepEqual([add.name, add.length, getTags(spans[1]).a], ['add', 2, 1]);
});

test('a query builder is not run, and a rejection that nobody handles is still reported', async () => {
  const builder = { then: () => assert.fail('the query was run') };
  assert.equal(jaeger.traced(() => builder, memoryTracer())(), builder);
  const { code, stderr } = await runNode([
    '-e',
    "require('jaeger-otel-bridge').traced(async () => { throw new Error('unseen'); })()",
  ]);
  assert.deepEqual([code, /unseen/.test(stderr)], [1, true]);
});

for (const experimentalDecorators of [false, true]) {
  test(`the decorator names spans Class.method (experimentalDecorators: ${experimentalDecorators})`, async (t) => {
    const { tracer, spans } = registeredTracer(t);
    const source = `class Orders {
      #tax = 2;
      @traceMethod() static open() { return new Orders(); }
      @traceMethod({ tracer }) async total(net: number) { await null; return this.addTax(net); }
      @traceMethod addTax(net: number) { return net + this.#tax; }
    }`;
    const { outputText } = ts.transpileModule(source, {
      compilerOptions: { experimentalDecorators, target: 'es2022' },
    });
    const Orders = new Function('traceMethod', 'tracer', `${outputText}; return Orders;`).call(
      {},
      jaeger.traceMethod,
      tracer,
    );
    assert.equal(await Orders.open().total(40), 42);
    assert.deepEqual(reportedEdges(spans), [
      '> Orders.open',
      '> Orders.total',
      'Orders.total > Orders.addTax',
    ]);
    assert.deepEqual(getTags(spans[1]), { class: 'Orders', method: 'addTax' });
  });
}

test('traceAllMethods wraps own and inherited methods once, and leaves getters and other instances alone', () => {
  const { tracer, spans } = memoryTracer();
  class Base {
    save() {
      return 'saved';
    }
  }
  class Users extends Base {
    get broken() {
      return assert.fail('a getter was run');
    }
    create() {
      return this.save() + this.skipped();
    }
    skipped() {
      return '!';
    }
  }
  const options = { tracer, exclude: ['skipped'] };
  const users = jaeger.traceAllMethods(jaeger.traceAllMethods(new Users(), options), options);
  assert.deepEqual([users.create(), new Users().create(), Object.keys(users)], ['saved!', 'saved!', []]);
  jaeger.traceAllMethods({ send() {} }, { tracer, className: 'Mail' }).send();
  assert.deepEqual(reportedEdges(spans), ['> Mail.send', '> Users.create', 'Users.create > Users.save']);
});

test("the parent can come from the application's own store", () => {
  const { tracer, spans } = memoryTracer();
  const parent = tracer.startSpan('stored');
  jaeger.traced(function found() {}, { tracer, currentSpan: () => parent })();
  jaeger.traced(function lost() {}, { tracer, currentSpan: () => assert.fail('no store') })();
  parent.finish();
  assert.deepEqual(reportedEdges(spans), ['> lost', '> stored', 'stored > found']);
});

test('traceOutbound starts a client span with peer tags, and hands over the headers', async (t) => {
  const { tracer, spans } = memoryTracer();
  const { url, port } = await serve(t, (request, response) => response.end(JSON.stringify(request.headers)));
  const options = {
    tracer,
    url: `${url.replace('//', '//ann:secret@')}/stock?key=secret`,
    method: 'get',
    peerService: 'stock',
  };
  const given = Object.freeze({ accept: 'text/plain', 'Uber-Trace-Id': 'stale' });
  const seen = await jaeger.traceOutbound('check', { ...options, headers: given }, async (headers) =>
    (await fetch(url, { headers })).json(),
  );
  assert.deepEqual([seen['uber-trace-id'], seen.accept], [String(spans[0].context()), 'text/plain']);
  assert.deepEqual(
    spans[0].tags.slice(2).map(({ key, value }) => `${key}=${value}`),
    [
      'span.kind=client',
      'http.method=GET',
      `http.url=${url}/stock`,
      'peer.service=stock',
      'peer.ipv4=127.0.0.1',
      `peer.port=${port}`,
    ],
  );
});

test("a hook's failure reaches the logger of the registered tracer", (t) => {
  const { logger } = registeredTracer(t);
  jaeger.traced(() => {}, { currentSpan: () => assert.fail('no store') })();
  assert.match(logger.errors.join(), /hook failed.*no store/);
});

test('a wrapper keeps the metadata and properties that frameworks attach, before or after', () => {
  require('reflect-metadata');
  const hidden = Symbol('hidden');
  const handler = Object.defineProperty(async function find() {}, hidden, { value: 'kept' });
  Reflect.defineMetadata('guards', ['admin'], handler);
  const wrappers = [
    jaeger.traced(handler),
    jaeger.traceMethod({}, 'find', { value: handler }).value,
    jaeger.traceMethod(handler, { kind: 'method', name: 'find' }),
    jaeger.traceAllMethods({ handler }).handler,
  ];
  Reflect.defineMetadata('path', '/late', handler);
  for (const wrapper of wrappers) {
    assert.notEqual(wrapper, handler);
    assert.deepEqual(Reflect.getOwnMetadata('guards', wrapper), ['admin']);
    assert.equal(Reflect.getMetadata('path', wrapper), '/late');
    assert.deepEqual([wrapper[hidden], wrapper.constructor.name], ['kept', 'AsyncFunction']);
  }
});
