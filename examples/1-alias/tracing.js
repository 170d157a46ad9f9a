const { initTracerFromEnv } = require('jaeger-client');

module.exports = initTracerFromEnv({ serviceName: 'orders' }, {});
