// Each marked line must be an error, or the types have decayed to `any`.
import { initTracer, traced, Tracer } from 'jaeger-client';
import UDPSender from 'jaeger-client/dist/src/reporters/udp_sender';

initTracer({ serviceName: 5 }, {}); // wrong
initTracer({ reporter: { agentPrt: 1 } }, {}); // wrong
initTracer({}, { logger: 'console' }); // wrong
initTracer({}, {}).startSpan('span').finnish(); // wrong
traced((a: number) => a)('1'); // wrong
new UDPSender({ port: true }); // wrong
new Tracer('orders').startSpan('span').spanContext().tracId.trim(); // wrong where OTel's types are read
