const { initTracerFromEnv, register } = require('jaeger-client');

module.exports = register(initTracerFromEnv({ serviceName: 'orders' }, {}), { activateSpans: true });
