// Three published packages that use jaeger-client, as their own documentation uses them.
const { JaegerExporter } = require('@opentelemetry/exporter-jaeger');
const { BasicTracerProvider, BatchSpanProcessor } = require('@opentelemetry/sdk-trace-base');

const { JAEGER_ENDPOINT: endpoint, AGENT_PORT } = process.env;
const DESTINATIONS = { udp: { host: '127.0.0.1', port: Number(AGENT_PORT) }, http: { endpoint } };

const APPS = {
  async moleculer(options) {
    const { ServiceBroker } = require('moleculer');
    const broker = new ServiceBroker({
      logger: false,
      tracing: { enabled: true, exporter: { type: 'Jaeger', options } },
    });
    broker.createService({ name: 'stock', actions: { check: () => Promise.reject(new Error('none left')) } });
    broker.createService({
      name: 'orders',
      actions: { place: (call) => call.call('stock.check', { count: 2 }).catch(() => {}) },
    });
    await broker.start();
    await broker.call('orders.place');
    await broker.stop();
  },
  async 'express-opentracing'({ host, port, endpoint }) {
    const reporter = { agentHost: host, agentPort: port, collectorEndpoint: endpoint };
    const tracer = require('jaeger-client').initTracer(
      { serviceName: 'web', sampler: { type: 'const', param: 0 }, reporter },
      {},
    );
    const app = require('express')().use(require('express-opentracing').default({ tracer }));
    app.get('/users/:id', (request, response) => response.sendStatus(Number(request.params.id)));
    const server = app.listen(0, '127.0.0.1', async () => {
      const url = `http://127.0.0.1:${server.address().port}/users`;
      await fetch(`${url}/200`, { headers: { 'uber-trace-id': 'a:b:0:1' } });
      for (const status of [204, 500]) await fetch(`${url}/${status}`);
      server.close().closeAllConnections();
    });
  },
  async 'exporter-jaeger'(options) {
    const provider = new BasicTracerProvider({
      spanProcessors: [new BatchSpanProcessor(new JaegerExporter(options))],
    });
    for (let i = 0; i < 250; i++)
      provider.getTracer('scope').startSpan('otel', { attributes: { i } }).addEvent('hello').end();
    await provider.shutdown();
  },
};

APPS[process.argv[2]](DESTINATIONS[process.argv[3]]);
