// Prints what people match on: errors, log lines and metrics. It runs on this package and on jaeger-client.
const { CLIENT, SAMPLING_PORT, AGENT_PORT } = process.env;
const jaeger = require(CLIENT);
const deep = (path) => require(`${CLIENT}/dist/src/${path}`).default;

function thrownBy(work) {
  try {
    work();
  } catch (error) {
    return error.message;
  }
}

/** The first line that `work` logs as an error. */
const loggedBy = (work) => new Promise((error) => work({ info() {}, error }));

async function main() {
  // A poll does not keep this package's process alive.
  const deadline = setTimeout(() => console.log('a line was not logged'), 20_000);
  const counted = [];
  const metrics = new (deep('metrics/metrics'))({
    createCounter: (name, tags) => ({ increment: () => counted.push([name, tags]) }),
    createGauge() {},
  });
  const host = '127.0.0.1';
  await loggedBy((logger) => {
    const options = { host, port: Number(SAMPLING_PORT), refreshInterval: 0, logger, metrics };
    new jaeger.RemoteSampler('service', options)._refreshSamplingStrategy();
  });

  const finishedTwice = await loggedBy((logger) => {
    const tracer = new jaeger.Tracer('service', new jaeger.NoopReporter(), new jaeger.ConstSampler(true), {
      logger,
    });
    const span = tracer.startSpan('work');
    span.finish();
    span.finish();
  });
  const withoutProcess = await loggedBy((logger) => {
    const sender = new (deep('reporters/udp_sender'))({ host, port: Number(AGENT_PORT) });
    const reporter = new jaeger.RemoteReporter(sender, { logger });
    reporter.flush(() => reporter.close());
  });
  const messages = [
    finishedTwice.replace(/\b[\da-f]{8,}\b/g, 'ID'),
    withoutProcess,
    thrownBy(() => new jaeger.Tracer('service', new jaeger.NoopReporter(), null)),
    thrownBy(() => new jaeger.RateLimitingSampler(-1)),
    thrownBy(() => new jaeger.ProbabilisticSampler(-1)),
    thrownBy(() => new jaeger.RemoteReporter()),
  ];
  console.log(JSON.stringify({ messages, counted }));
  clearTimeout(deadline);
}
main();
