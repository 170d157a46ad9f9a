// Runs one published OpenTracing package, old or rewritten, through a request or two, and prints its spans.
const { once } = require('node:events');
const { ConstSampler, register, Tracer } = require('jaeger-client');

const spans = [];
// As a sender does, this reads a span when it is reported.
const reporter = { report: (span) => spans.push(structuredClone(describe(span))), close: (done) => done() };
const tracer = register(new Tracer('shop', reporter, new ConstSampler(true)));
const HEADERS = { 'uber-trace-id': 'a:b:0:1', 'uberctx-user': 'ada' };
const seen = [];

async function listen(app) {
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

const get = async (url) => (await fetch(url, { headers: HEADERS })).text();

const APPS = {
  async 'express-opentracing'() {
    const app = require('express')().use(require('express-opentracing').default({ tracer }));
    app.get('/users/:status', (request, response) => response.sendStatus(Number(request.params.status)));
    const url = await listen(app);
    for (const status of [200, 500]) {
      const { headers } = await fetch(`${url}/users/${status}`, { headers: HEADERS });
      seen.push(headers.get('uberctx-user'));
    }
  },
  async 'apollo-opentracing'() {
    const { ApolloServer } = require('apollo-server');
    const server = new ApolloServer({
      typeDefs: 'type User { name: String } type Query { user: User }',
      resolvers: { Query: { user: () => ({}) }, User: { name: () => 'Ada' } },
      plugins: [require('apollo-opentracing').default({ server: tracer, local: tracer })],
    });
    const { port } = await server.listen({ port: 0, host: '127.0.0.1' });
    await get(`http://127.0.0.1:${port}/?query={user{name}}`);
  },
  async '@risingstack/opentracing-auto'() {
    new (require('@risingstack/opentracing-auto'))({ tracers: [tracer] });
    const [http, app] = [require('http'), require('express')()];
    app.get('/stock', (request, response) =>
      response.end(String(seen.push(request.headers['uberctx-user']))),
    );
    app.get('/order', (request, response) => http.get(`${url}/stock`, (stock) => stock.pipe(response)));
    app.get('/broken', (request, response, next) => next(new Error('broken')));
    app.use((error, request, response, next) => (error ? response.sendStatus(500) : next()));
    const url = await listen(app);
    for (const path of ['order', 'broken']) await get(`${url}/${path}`);
  },
  async 'axios-opentracing'() {
    const app = require('express')().get('/:status', (request, response) => {
      seen.push('uber-trace-id' in request.headers);
      response.sendStatus(Number(request.params.status));
    });
    const client = require('axios').create({ baseURL: await listen(app), proxy: false });
    const root = require('axios-opentracing').default(tracer)(client, { spanName: 'job' });
    for (const status of [200, 500]) await client.get(`/${status}`).catch(() => {});
    root.finish();
  },
};

function describe(span) {
  return {
    name: span.name,
    id: span.spanContext().spanId,
    parent: span.parentSpanContext?.spanId,
    isCallers: Number(`0x${span.spanContext().traceId}`) === 0xa,
    kind: span.kind,
    status: span.status.code,
    attributes: span.attributes,
    events: span.events.map(({ name, attributes = {} }) => [
      name,
      attributes['exception.message'] ?? attributes,
    ]),
  };
}

APPS[process.argv[2]]().then(async () => {
  // A server finishes its span just after it has answered.
  await new Promise((resolve) => setTimeout(resolve, 200));
  const text = spans.reduce(
    (all, { id }, i) => all.replaceAll(id, `span ${i}`),
    JSON.stringify({ seen, spans }),
  );
  console.log(text.replace(/127\.0\.0\.1:\d+/g, 'host'));
  process.exit();
});
