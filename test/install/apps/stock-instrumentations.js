const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');

module.exports = [new HttpInstrumentation(), new UndiciInstrumentation()];
