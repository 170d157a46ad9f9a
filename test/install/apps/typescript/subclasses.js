// Compiled to ES5 by each compiler, and run on this package and on jaeger-client.
const { ConstSampler, InMemoryReporter, RemoteReporter, Span, Tracer } = require(process.env.CLIENT);
const UDPSender = require(process.env.CLIENT + '/dist/src/reporters/udp_sender').default;

class Names extends InMemoryReporter {
  constructor() {
    super();
    this.names = [];
  }
  report(span) {
    super.report(span);
    this.names.push(span.operationName);
  }
}
class MoreNames extends Names {}

class NoHealthChecks extends ConstSampler {
  onCreateSpan(span) {
    return span.operationName === 'health' ? { sample: false, retryable: false } : super.onCreateSpan(span);
  }
}

class Prefixing extends Tracer {
  startSpan(name, options) {
    return super.startSpan('old ' + name, options);
  }
}

class Shouting extends UDPSender {
  append(span, callback) {
    super.append(Object.assign({}, span, { operationName: span.operationName.toUpperCase() }), callback);
  }
}
class Quick extends RemoteReporter {
  constructor(sender) {
    super(sender, { bufferFlushInterval: 10 });
  }
}

const reporter = new MoreNames();
const tracer = new Tracer('memory', reporter, new NoHealthChecks(true));
['health', 'work'].forEach((name) => tracer.startSpan(name).finish());

const sender = new Shouting({ host: '127.0.0.1', port: Number(process.env.AGENT_PORT) });
const remote = new Prefixing('remote', new Quick(sender), new ConstSampler(true));
remote.startSpan('work').finish();
remote.close();

console.log(
  JSON.stringify({
    names: reporter.names,
    instances: [
      reporter instanceof InMemoryReporter,
      reporter.spans[0] instanceof Span,
      remote instanceof Tracer,
    ],
  }),
);
