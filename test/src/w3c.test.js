const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Metadata } = require('@grpc/grpc-js');
const api = require('@opentelemetry/api');
const core = require('@opentelemetry/core');
const stockJaeger = require('@opentelemetry/propagator-jaeger');
const fc = require('fast-check');
const jaeger = require('jaeger-otel-bridge');
const { serve } = require('../support/servers');
const { injected, memoryTracer, registeredTracer } = require('../support/tracers');

const { propagation, ROOT_CONTEXT, trace } = api;
const ALL = ['jaeger', 'tracecontext', 'baggage'];
const [TRACE, SPAN] = ['4bf92f3577b34da6a3ce929d0e0e4736', '00f067aa0ba902b7'];
const stock = new core.CompositePropagator({
  propagators: [new core.W3CTraceContextPropagator(), new core.W3CBaggagePropagator()],
});

function passedOn(propagator, headers) {
  const context = propagator.extract(ROOT_CONTEXT, headers, api.defaultTextMapGetter);
  const out = {};
  propagator.inject(context, out, api.defaultTextMapSetter);
  if (out.tracestate === '') delete out.tracestate;
  const ids = trace.getSpanContext(context);
  const entries = propagation.getBaggage(context)?.getAllEntries() ?? [];
  return {
    ids: ids && [ids.traceId, ids.spanId, ids.traceFlags, ids.isRemote, ids.traceState?.serialize() ?? ''],
    baggage: Object.fromEntries(
      entries.map(([key, { value, metadata }]) => [key, [value, metadata?.toString().trim()]]),
    ),
    out: {
      ...out,
      baggage: out.baggage
        ?.split(/ *,/)
        .map((member) => member.trim())
        .sort(),
    },
  };
}

test("W3C headers are read and written as by OTel's propagators", (t) => {
  registeredTracer(t, { propagators: ['tracecontext', 'baggage'] });
  const hex = (length) =>
    fc.string({ unit: fc.constantFrom(...'0000019af'), minLength: length, maxLength: length });
  const mostly = (usual, ...odd) => fc.oneof({ arbitrary: usual, weight: 8 }, fc.constantFrom(...odd));
  const traceparent = fc
    .tuple(
      mostly(fc.constant('00'), '01', 'cc', 'ff', '0', 'g0'),
      mostly(hex(32), '0'.repeat(32), `${'0'.repeat(16)}${SPAN}`, TRACE.toUpperCase(), TRACE.slice(1)),
      mostly(hex(16), '0'.repeat(16), `${SPAN}0`),
      mostly(fc.constantFrom('00', '01', '02', '03'), '1', 'xy', '01-more', '01.'),
    )
    .map((parts) => parts.join('-'));
  // OTel's propagators part from the specifications on repeated keys, large states and keys with punctuation.
  const list = (member) =>
    fc
      .uniqueArray(member, { maxLength: 40, selector: (text) => text.split('=')[0] })
      .chain((members) => fc.constantFrom(',', ' , ', ',,').map((comma) => members.join(comma)));
  const stateKey = mostly(
    fc.stringMatching(/^[a-z][a-z0-9_*/-]{0,6}$/),
    'Upper',
    '1@vendor',
    '@a',
    '',
    'a b',
  );
  const stateValue = mostly(fc.stringMatching(/^[!-+.-<>-~]{1,20}$/), '', 'a=b', 'in side', 'x'.repeat(257));
  const tracestate = list(fc.tuple(stateKey, stateValue).map((pair) => pair.join('=')));
  const text = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 4 }).map(encodeURIComponent);
  const member = fc.tuple(
    mostly(
      text.filter((key) => !/[()]|%(2[346B]|5E|60|7C)/.test(key)),
      'a',
      'A',
      'a_b',
      'a-b',
      '',
    ),
    mostly(fc.constant('='), ' = ', ''),
    text,
    mostly(fc.constant(''), ';ttl=3', ';a;b=2'),
  );
  const baggage = list(member.map((parts) => parts.join('')));
  let found = 0;
  const property = fc.property(
    fc.record({ traceparent, tracestate, baggage }, { requiredKeys: [] }),
    (headers) => {
      const ours = passedOn(propagation, headers);
      assert.deepEqual(ours, passedOn(stock, headers));
      if (ours.out.tracestate) found++;
    },
  );
  fc.assert(property, { seed: 11, numRuns: 600 });
  assert.ok(found > 100);
});

test('the specifications hold for flags, properties, repeats and odd values', () => {
  const { tracer, metrics } = memoryTracer({ propagators: ALL });
  const next = (headers) =>
    injected(tracer, tracer.startSpan('s', { childOf: tracer.extract('http_headers', headers) }));
  const header = (flags, span = SPAN) => `00-${TRACE}-${span}-${flags}`;
  assert.deepEqual(
    ['03', '02', 'ff', '09'].map((flags) => next({ traceparent: header(flags) }).traceparent.slice(-2)),
    ['03', '02', '03', '01'],
  );
  const both = next({ traceparent: header('03'), 'uber-trace-id': `${TRACE}:${SPAN}:0:1` });
  assert.deepEqual([both.traceparent.slice(-2), both['uber-trace-id'].at(-1)], ['03', '1']);
  assert.equal(next({ baggage: ['a=1;ttl=3', 'empty=, odd=%FF'] }).baggage, 'a=1;ttl=3,empty=,odd=%EF%BF%BD');

  const repeats = [
    [header('01'), header('01')],
    `${header('01')}, ${header('01')}`,
    [header('01'), header('01', 'b'.repeat(16))],
    `${header('01')},${header('00')}`,
  ];
  assert.deepEqual(
    repeats
      .map((traceparent) => next({ traceparent, tracestate: 'k=v' }))
      .map((out) => [out.traceparent.includes(TRACE), out.tracestate]),
    [
      [true, 'k=v'],
      [true, 'k=v'],
      [false, undefined],
      [false, undefined],
    ],
  );
  assert.equal(metrics.get('span_context_decoding_errors'), 2);
});

test("what is within the specifications' limits is passed on", (t) => {
  registeredTracer(t, { propagators: ['tracecontext', 'baggage'] });
  const traceparent = `00-${TRACE}-${SPAN}-01`;
  const state = (tracestate) => passedOn(propagation, { traceparent, tracestate }).out.tracestate;
  for (const header of [
    '1vendor=a,7=b',
    'a@b@c=1,tenant@a-system-with-a-long-name=2',
    `k=${'x'.repeat(256)}`,
    'k= v',
  ])
    assert.equal(state(header), header);
  assert.equal(state('congo=new,rojo=1,congo=old'), 'congo=new,rojo=1');
  const small = Array.from({ length: 6 }, (_, i) => `k${i}=${'v'.repeat(97)}`);
  assert.equal(state([`large=${'v'.repeat(200)}`, ...small, 'z=1'].join()), small.slice(0, 5).join());

  const values = [
    'v'.repeat(5000),
    'v'.repeat(8190),
    '{a:/b=}'.repeat(1100),
    `${'/'.repeat(8000)}%20%25%2B%C3%A9`,
  ];
  for (const baggage of [...values.map((value) => `k=${value}`), 'a|b$c+d=1', 'a%28b%29=1'])
    assert.deepEqual(passedOn(propagation, { baggage }).out.baggage, [baggage]);
  assert.deepEqual(passedOn(propagation, { baggage: `k=${'v'.repeat(8191)},a=1` }).out.baggage, ['a=1']);
});

test('a trace state moves a changed member to the front, and refuses a malformed one', (t) => {
  registeredTracer(t, { propagators: ALL });
  const { traceState } = trace.getSpanContext(
    propagation.extract(ROOT_CONTEXT, { traceparent: `00-${TRACE}-${SPAN}-01`, tracestate: 'a=1,ab=2,c=3' }),
  );
  assert.deepEqual(
    [
      traceState.set('c', '4').unset('a').set('BAD', '1').set('d', 'x,y').serialize(),
      traceState.get('ab'),
      traceState.get('b'),
      traceState.serialize(),
    ],
    ['c=4,ab=2', '2', undefined, 'a=1,ab=2,c=3'],
  );
});

test('an item that travels in both forms is one item in the next service, whoever changes it', (t) => {
  const { tracer } = registeredTracer(t, { propagators: ALL });
  const hop = (headers, change) => {
    const context = propagation.extract(ROOT_CONTEXT, Object.fromEntries(new Headers(headers)));
    const out = {};
    propagation.inject(
      propagation.setBaggage(context, change(propagation.getBaggage(context) ?? propagation.createBaggage())),
      out,
    );
    return out;
  };
  const set = (value) => (baggage) => baggage.setEntry('userId', { value });
  const first = hop({}, set('1'));
  assert.deepEqual(hop(first, set('2')), { baggage: 'userId=2', 'uberctx-userId': '2' });
  assert.deepEqual(hop({ 'uberctx-userid': '1' }, set('2')), { baggage: 'userId=2', 'uberctx-userId': '2' });
  assert.deepEqual(
    hop(first, (baggage) => baggage.removeEntry('userId')),
    {},
  );
  // A service that knows only Jaeger has changed the item, and passed W3C's header on.
  assert.equal(hop({ ...first, 'uberctx-userId': '3' }, (same) => same).baggage, 'userId=3');
  const old = tracer.startSpan('s', { childOf: tracer.extract('http_headers', new Headers(first)) });
  assert.deepEqual(old.setBaggageItem('userid', '4').context().baggage, { userId: '4' });
});

test("the copies of W3C baggage give way before a server's limit, and are counted", async (t) => {
  const { tracer, metrics } = memoryTracer({ propagators: ALL });
  const { url } = await serve(t, (request, response) =>
    response.end(String(Object.keys(tracer.extract('http_headers', request.headers).baggage).length)),
  );
  for (const [items, length] of [
    [64, 120],
    [170, 40],
    [2, 4000],
  ]) {
    const baggage = Array.from({ length: items }, (_, i) => `k${i}=${'v'.repeat(length)}`).join();
    const before = metrics.get('limit_cuts,limit=maxBaggageHeaderBytes');
    const headers = injected(
      tracer,
      tracer.startSpan('s', { childOf: tracer.extract('http_headers', { baggage }) }),
    );
    const copies = Object.keys(headers).filter((name) => name.startsWith('uberctx-')).length;
    assert.equal(metrics.get('limit_cuts,limit=maxBaggageHeaderBytes') - before, items - copies);
    assert.equal(
      await (await fetch(url, { headers: { ...headers, cookie: 'c'.repeat(4000) } })).text(),
      String(items),
    );
  }
});

test('a text map with many items is looked through a fixed number of times', () => {
  const { tracer } = memoryTracer();
  let walks = 0;
  const items = Object.fromEntries(Array.from({ length: 400 }, (_, i) => [`uberctx-k${i}`, 'a, a']));
  const carrier = new Proxy(items, { ownKeys: (target) => (walks++, Reflect.ownKeys(target)) });
  assert.equal(Object.keys(tracer.extract('text_map', carrier).baggage).length, 400);
  assert.ok(walks < 10);
});

test("a parent id or flags that cannot be read do not cost the trace, as in OTel's propagators", () => {
  const { tracer } = memoryTracer({ propagators: ['jaeger', 'b3'], sampler: new jaeger.ConstSampler(false) });
  const b3 = { 'x-b3-traceid': TRACE, 'x-b3-spanid': SPAN, 'x-b3-sampled': '1' };
  const carriers = [
    ...[':1', 'null:1', '0:', '-1:01'].map((rest) => ({ 'uber-trace-id': `${TRACE}:${SPAN}:${rest}` })),
    ...['null', 'undefined', '-'].map((parent) => ({ ...b3, 'x-b3-parentspanid': parent })),
  ];
  for (const carrier of carriers)
    assert.equal(String(tracer.extract('http_headers', carrier)), `${TRACE}:${SPAN}:0:1`);
});

test('a B3 state holds where its ids are malformed', () => {
  const { tracer } = memoryTracer({ propagators: ['b3'], sampler: new jaeger.ConstSampler(false) });
  const childOf = tracer.extract('http_headers', {
    'x-b3-traceid': 'zz',
    'x-b3-spanid': SPAN,
    'x-b3-flags': '1',
  });
  assert.deepEqual([childOf.isValid, tracer.startSpan('s', { childOf }).context().flags], [false, 3]);
});

test('inject leaves no older copy of the trace or of an item, in any form, spelling or carrier', (t) => {
  const stale = {
    ...{
      B3: `${TRACE}-${SPAN}-d`,
      'X-B3-TraceId': TRACE,
      'x-b3-parentspanid': SPAN,
      'X-B3-Flags': '1',
      'Uber-Trace-Id': 'a:b:0:1',
    },
    ...{
      TraceParent: `00-${TRACE}-${SPAN}-01`,
      tracestate: 'old=1',
      'Uberctx-User': 'old',
      Baggage: 'user=old',
    },
  };
  const pairs = Object.entries({ ...stale, accept: 'text/plain' });
  const metadata = () => pairs.reduce((all, pair) => (all.add(...pair), all), new Metadata());
  const carriers = [
    [() => Object.fromEntries(pairs), Object.entries],
    [() => new Map(pairs), (map) => [...map]],
    [() => new Headers(pairs), (headers) => [...headers]],
    [() => structuredClone(pairs), (list) => list],
    [() => pairs.flat(), (list) => list.flatMap((name, i) => (i % 2 ? [] : [[name, list[i + 1]]]))],
    [metadata, (all) => Object.entries(all.getMap())],
  ];
  const { tracer } = registeredTracer(t, { propagators: [...ALL, 'b3multi'] });
  const span = tracer.startSpan('s').setBaggageItem('user', 'new');
  const expected = Object.entries({ ...injected(tracer, span), accept: 'text/plain' }).sort();
  const injects = [
    (carrier) => tracer.inject(span, 'http_headers', carrier),
    (carrier) => propagation.inject(trace.setSpan(ROOT_CONTEXT, span), carrier),
  ];
  for (const inject of injects) {
    for (const [make, read] of carriers) {
      const carrier = make();
      inject(carrier);
      assert.deepEqual(read(carrier).sort(), expected);
    }
  }
});

test("JaegerPropagator writes what OTel's wrote, and gives back the same context when it finds nothing", () => {
  const baggage = propagation.createBaggage({ Key: { value: 'a b' } });
  for (const options of [
    undefined,
    'My-Trace',
    { customTraceHeader: 'X-Trace', customBaggageHeaderPrefix: 'X-Item' },
  ]) {
    for (const traceFlags of [0, 1]) {
      const given = propagation.setBaggage(
        trace.setSpanContext(ROOT_CONTEXT, { traceId: TRACE, spanId: SPAN, traceFlags }),
        baggage,
      );
      const [ours, theirs] = [jaeger, stockJaeger].map(({ JaegerPropagator }) => {
        const [propagator, headers] = [new JaegerPropagator(options), {}];
        propagator.inject(given, headers, api.defaultTextMapSetter);
        const same = propagator.extract(given, { other: 'header' }, api.defaultTextMapGetter) === given;
        return [headers, propagator.fields(), same, passedOn(propagator, headers)];
      });
      assert.deepEqual(ours, theirs);
    }
  }
});
