require('jaeger-client').initTracerFromEnv({ serviceName: 'brief' }).startSpan('last').finish();
