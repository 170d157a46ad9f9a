// The package's own names need no newer compiler either.
import {
  ConstSampler,
  InMemoryReporter,
  initTracer,
  register,
  traced,
  traceMethod,
  Tracer,
} from 'jaeger-client';
import UDPSender from 'jaeger-client/dist/src/reporters/udp_sender';

const tracer = register(initTracer({ serviceName: 'orders' }, { propagators: ['jaeger', 'tracecontext'] }));
export const answer: number = tracer.withSpan(tracer.startSpan('span'), () => 42);
export const add: (a: number) => number = traced((a: number) => a + 1);
export const sender = new UDPSender({ host: 'agent' });
export const id: string = new Tracer('orders', new InMemoryReporter(), new ConstSampler(true))
  .startSpan('span')
  .context()
  .toTraceId();

export class Orders {
  @traceMethod({ name: 'load' }) load(): void {}
}
