const bridge = require('jaeger-otel-bridge');
const { recordingMetrics, remoteTracer } = require('../../support/tracers');

/**
 * Every way into one Jaeger, by name. Each makes a tracer, with the metrics that it counts in.
 * The road through Kafka needs a Jaeger that was started with that broker.
 */
function roadsTo({ ports, endpoint }, kafka) {
  const configured = (reporter) => async (t, options) => remoteTracer(t, { reporter }, {}, options);
  const udp = (agentProtocol) =>
    configured({ agentHost: '127.0.0.1', agentPort: ports[agentProtocol], agentProtocol });
  const otlp = (protocol, port, compression) =>
    configured({
      exporters: ['otlp'],
      otlp: { protocol, compression, endpoint: `http://127.0.0.1:${port}` },
    });
  return {
    'compact UDP': udp('compact'),
    'binary UDP': udp('binary'),
    'Thrift HTTP': configured({ collectorEndpoint: endpoint }),
    'Thrift HTTP with gzip': configured({ collectorEndpoint: endpoint, gzip: true }),
    'OTLP HTTP': otlp('http/protobuf', ports.otlp),
    'OTLP HTTP with gzip': otlp('http/protobuf', ports.otlp, 'gzip'),
    'OTLP JSON': otlp('http/json', ports.otlp),
    'OTLP gRPC': otlp('grpc', ports.grpc),
    'OTLP gRPC with gzip': otlp('grpc', ports.grpc, 'gzip'),
    async Kafka(t, options) {
      const metrics = recordingMetrics();
      const transport = new bridge.KafkaTransport({
        producer: await kafka.connect('producer'),
        topic: kafka.topic,
      });
      const reporter = new bridge.RemoteReporter(
        new bridge.BatchingSender(new bridge.OtlpEncoder(), transport),
        { metrics },
      );
      return { ...remoteTracer(t, {}, {}, { ...options, reporter }), metrics };
    },
  };
}

module.exports = { roadsTo };
