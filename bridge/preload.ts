// `node --require jaeger-otel-bridge/register app.js` registers the first tracer that the application makes,
// and the next one whenever that has been closed.
import { requestRegistration } from './opentelemetry/preload-request';

requestRegistration();
