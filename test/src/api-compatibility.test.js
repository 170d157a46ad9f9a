const { beforeEach, describe, it } = require('node:test');
const { default: apiCompatibilityChecks } = require('opentracing/lib/test/api_compatibility');
const { memoryTracer } = require('../support/tracers');

// The checks that the opentracing package ships expect Mocha's globals.
Object.assign(globalThis, { beforeEach, describe, it });
apiCompatibilityChecks(() => memoryTracer().tracer);
