// Times the load of a package, initTracer and a first span.
const setup = JSON.parse(process.argv[2]);
const { CONTENDERS } = require('./contenders');

const start = performance.now();
CONTENDERS[setup.contender](setup).tracer.startSpan('first').finish();
console.log(JSON.stringify({ ms: performance.now() - start }));
process.exit();
