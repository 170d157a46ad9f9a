// `node --import jaeger-otel-bridge/register app.js` registers the first tracer that the application makes.
import { requestFirstTracer } from './opentelemetry/preload-request';

requestFirstTracer();
