// Next.js evaluates this once for instrumentation.js and once for the route.
import { initTracer } from 'jaeger-client';

const reporter = { collectorEndpoint: process.env.JAEGER_ENDPOINT };
export const tracer = initTracer({ serviceName: 'shop', sampler: { type: 'const', param: 1 }, reporter });
