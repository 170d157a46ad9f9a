// What the demo's three services share: a tracer from the environment, and a server on a free loopback port.
const http = require('node:http');
const { initTracerFromEnv } = require('jaeger-otel-bridge');

exports.makeTracer = (serviceName) =>
  initTracerFromEnv(
    { serviceName, sampler: { type: 'const', param: 1 } },
    { logger: { info() {}, error: console.error } },
  );

exports.serve = (tracer, handle) => {
  const server = http.createServer(async (request, response) => response.end(await handle(request)));
  server.listen(0, '127.0.0.1', () => process.send(`http://127.0.0.1:${server.address().port}`));
  process.on('disconnect', () => tracer.close(() => process.exit()));
};
