// Services on published OpenTracing code, which know nothing of OpenTelemetry. For each request, each makes
// a GET with injected headers and a PUT without any. It prints its port.
const { once } = require('node:events');
const http = require('node:http');
const axios = require('axios').create({ proxy: false });
const { initTracerFromEnv, opentracing } = require('jaeger-client');

const { BACKEND_URL, JAEGER_ENDPOINT } = process.env;
const untold = () => fetch(BACKEND_URL, { method: 'PUT' }).then((response) => response.text());

function headersOf(tracer, span) {
  const headers = {};
  tracer.inject(span, opentracing.FORMAT_HTTP_HEADERS, headers);
  return headers;
}

async function listen(handler) {
  const server = http.createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return server;
}

const SERVICES = {
  'express-opentracing'() {
    const tracer = initTracerFromEnv({ serviceName: 'shop' });
    const app = require('express')().use(require('express-opentracing').default({ tracer }));
    app.post('/orders', async (request, response) => {
      const span = tracer.startSpan('stock', { childOf: request.span });
      await axios.get(BACKEND_URL, { headers: headersOf(tracer, span) });
      span.finish();
      await untold();
      response.json({});
    });
    return listen(app);
  },

  async 'apollo-opentracing'() {
    const { ApolloServer } = require('apollo-server');
    // Its README asks for two tracers.
    const [local, server] = ['resolvers', 'shop'].map((serviceName) => initTracerFromEnv({ serviceName }));
    const order = (source, args, context, { span }) =>
      axios.get(BACKEND_URL, { headers: headersOf(local, span) });
    const apollo = new ApolloServer({
      typeDefs: 'type Order { price: String } type Query { order: Order }',
      resolvers: { Query: { order }, Order: { price: untold } },
      plugins: [require('apollo-opentracing').default({ server, local })],
    });
    return (await apollo.listen({ host: '127.0.0.1', port: 0 })).server;
  },

  async '@byndyusoft/nest-opentracing'() {
    require('reflect-metadata');
    const { HttpService } = require('@nestjs/axios');
    const { Controller, Inject, Module, Post } = require('@nestjs/common');
    const { NestFactory } = require('@nestjs/core');
    const { JaegerTracingModule, TracedHttpModule, TracingService } = require('@byndyusoft/nest-opentracing');
    class Orders {
      constructor(client, tracing) {
        Object.assign(this, { client, tracing });
      }

      async place() {
        await this.client.axiosRef.get(BACKEND_URL, { proxy: false });
        return this.tracing.traceAsyncFunction('price', untold);
      }
    }
    class App {}
    Post('orders')(Orders.prototype, 'place', Object.getOwnPropertyDescriptor(Orders.prototype, 'place'));
    [HttpService, TracingService].forEach((type, index) => Inject(type)(Orders, undefined, index));
    Controller()(Orders);
    const imports = [
      JaegerTracingModule.forRoot({ applyRoutes: ['/orders'], ignoreRoutes: [] }),
      TracedHttpModule.forRoot(),
      require('@nestjs/axios').HttpModule,
    ];
    Module({ imports, controllers: [Orders] })(App);
    return (await NestFactory.create(App, { logger: ['error'] })).listen(0, '127.0.0.1');
  },

  '@gravity-ui/nodekit'() {
    const config = { appTracingEnabled: true, appTracingCollectorEndpoint: JAEGER_ENDPOINT };
    const { ctx } = new (require('@gravity-ui/nodekit').NodeKit)({ disableDotEnv: true, config });
    return listen(async (request, response) => {
      const work = async (own) => {
        await own.call('stock', (stock) => axios.get(BACKEND_URL, { headers: stock.getMetadata() }));
        await own.call('price', untold);
      };
      await ctx.call('request', work, { parentSpanContext: ctx.extractSpanContext(request.headers) });
      response.end('{}');
    });
  },
};

SERVICES[process.argv[2]]().then((server) => console.log(server.address().port));
