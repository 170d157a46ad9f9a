// Each contender as an OpenTracing tracer with a way to flush it. Packages load only when it is chosen.

function jaegerConfig({ transport, sampled, ports }) {
  const reporter =
    transport === 'http'
      ? { collectorEndpoint: `http://127.0.0.1:${ports.http}/api/traces` }
      : { agentHost: '127.0.0.1', agentPort: ports.udp };
  if (transport === 'compact') reporter.agentProtocol = 'compact';
  return { serviceName: 'bench', sampler: { type: 'const', param: sampled ? 1 : 0 }, reporter };
}

function stockProvider(exporter, sampled) {
  const sdk = require('@opentelemetry/sdk-trace-base');
  return new sdk.BasicTracerProvider({
    sampler: new sdk.ParentBasedSampler({
      root: sampled ? new sdk.AlwaysOnSampler() : new sdk.AlwaysOffSampler(),
    }),
    // The default queue of 2,048 would drop spans, and a dropped span is cheap.
    spanProcessors: [new sdk.BatchSpanProcessor(exporter, { maxQueueSize: 100_000 })],
  });
}

function onPlainSdk({ JaegerExporter }, { sampled, ports }) {
  const provider = stockProvider(new JaegerExporter({ host: '127.0.0.1', port: ports.udp }), sampled);
  return { otelTracer: provider.getTracer('bench'), flush: () => provider.forceFlush() };
}

const CONTENDERS = {
  bridge(setup) {
    const tracer = require('..').initTracer(jaegerConfig(setup));
    return { tracer, flush: () => tracer.flush() };
  },
  'bridge, registered'(setup) {
    const contender = CONTENDERS.bridge(setup);
    require('..').register(contender.tracer);
    return contender;
  },
  'jaeger-client'(setup) {
    const tracer = require('jaeger-client-original').initTracer(jaegerConfig(setup), {});
    return { tracer, flush: () => new Promise((resolve) => tracer._reporter.flush(resolve)) };
  },
  'OTel shim'(setup) {
    const { TracerShim } = require('@opentelemetry/shim-opentracing');
    const { JaegerPropagator } = require('@opentelemetry/propagator-jaeger');
    const { otelTracer, flush } = onPlainSdk(require('@opentelemetry/exporter-jaeger'), setup);
    return { tracer: new TracerShim(otelTracer, { httpHeadersPropagator: new JaegerPropagator() }), flush };
  },
  'our exporter': (setup) => onPlainSdk(require('..'), setup),
  'exporter-jaeger': (setup) => onPlainSdk(require('@opentelemetry/exporter-jaeger'), setup),
};

module.exports = { CONTENDERS, jaegerConfig };
