const { initTracerFromEnv } = require('jaeger-otel-bridge');
const { recordingLogger } = require('../support/tracers');

const SAMPLING = { JAEGER_SERVICE_NAME: 's', JAEGER_SAMPLER_TYPE: 'const', JAEGER_SAMPLER_PARAM: '1' };

/** Makes a tracer while these variables are set. */
function start(t, variables, config = {}, options = {}, init = initTracerFromEnv) {
  const logger = recordingLogger();
  Object.assign(process.env, variables);
  try {
    const tracer = init(config, { logger, ...options });
    t.after(() => tracer.close());
    return { tracer, logger };
  } finally {
    for (const name of Object.keys(variables)) delete process.env[name];
  }
}

module.exports = { SAMPLING, start };
