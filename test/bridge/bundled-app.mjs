import { trace } from '@opentelemetry/api';
import { initTracerFromEnv, register } from 'jaeger-otel-bridge';
import 'jaeger-otel-bridge/dist/src/thrift.js';

const tracer = register(
  initTracerFromEnv({ serviceName: 'bundle' }, { propagators: ['jaeger', 'tracecontext'] }),
);
const span = tracer.startSpan('old');
tracer.withSpan(span, () => trace.getTracer('scope').startSpan('otel').end());
span.finish();
