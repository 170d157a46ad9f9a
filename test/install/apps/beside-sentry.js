// Sentry's SDK and this package in one process. Two requests overlap, and each reports an error.
const http = require('node:http');

const [sentryPackage, order, rate, setup] = process.argv.slice(2);
const Sentry = require(sentryPackage);
const jaeger = require('jaeger-client');

const startSentry = () =>
  Sentry.init({
    dsn: process.env.RECEIVER_DSN,
    tracesSampleRate: Number(rate),
    enableOpenTelemetrySetup: setup === 'provider',
    traceLifecycle: 'static',
    sendClientReports: false,
    tracePropagationTargets: [],
  });

async function main() {
  if (order === 'first') startSentry();
  const tracer = jaeger.initTracerFromEnv({ serviceName: 'shop' });
  if (!process.env.JAEGER_OTEL_MODE) jaeger.register(tracer, { activateSpans: true });
  if (order === 'last') startSentry();

  const work = jaeger.traced(async function work(user) {
    await new Promise((resolve) => setTimeout(resolve, 20));
    tracer.startSpan('old').finish();
    Sentry.startSpan({ name: 'their child' }, () => Sentry.captureException(new Error(user)));
  });
  const handle = (request, response) =>
    Sentry.withIsolationScope(async (scope) => {
      scope.setUser({ id: request.url });
      await Sentry.startSpan({ name: 'their root' }, () => work(request.url));
      response.end();
    });
  const server = http.createServer(jaeger.traceHttpHandler(handle));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  await Promise.all(
    ['/ann', '/bob'].map((path) => fetch(`http://127.0.0.1:${server.address().port}${path}`)),
  );
  server.close().closeAllConnections();
  await Promise.all([Sentry.close(10_000), tracer.close()]);
}

main();
