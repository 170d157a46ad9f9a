const { initTracerFromEnv, register } = require('jaeger-client');

const propagators = ['jaeger', 'tracecontext', 'baggage'];

module.exports = register(initTracerFromEnv({ serviceName: 'orders' }, { propagators }));
