// Closes a tracer on each of the given senders, and prints its counts and the sockets and timers that are left.
// Also those that are unref'd count, which would not show by keeping the process alive.
const { createHook } = require('node:async_hooks');
const { writeSync } = require('node:fs');
const jaeger = require('jaeger-otel-bridge');

const never = () => {};
const SENDERS = {
  ...jaeger,
  UnresolvedUDP: function (options) {
    return new jaeger.UDPSender({ ...options, lookup: never });
  },
  SilentKafka: function (options) {
    const transport = new jaeger.KafkaTransport({ producer: { send: () => new Promise(never) }, topic: 't' });
    return new jaeger.BatchingSender(new jaeger.OtlpEncoder(), transport, options);
  },
};

const alive = new Map();
createHook({
  init: (id, type) => /^(TCPWRAP|UDPWRAP|Timeout|Immediate)$/.test(type) && alive.set(id, type),
  destroy: (id) => alive.delete(id),
}).enable();

const reporters = JSON.parse(process.argv[2]).map(([className, options]) => {
  const reporter = new jaeger.RemoteReporter(new SENDERS[className](options));
  const tracer = new jaeger.Tracer('s', reporter, new jaeger.ConstSampler(true));
  tracer.startSpan('s').finish();
  tracer.close();
  return reporter;
});
process.on('exit', () => {
  const counts = reporters.map(({ stats }) => `${stats.sent} sent, ${stats.failed} failed`);
  writeSync(1, JSON.stringify({ counts, left: [...alive.values()] }));
});
// One more turn, in which the last handles report their end.
process.once('beforeExit', () => require('node:fs').stat(__filename, never));
