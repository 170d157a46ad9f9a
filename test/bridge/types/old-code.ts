// Compiled twice: against @types/jaeger-client, and against our declarations.
import {
  Counter,
  Extractor,
  Gauge,
  initTracer,
  initTracerFromEnv,
  Injector,
  JaegerTracer,
  Logger,
  MetricsFactory,
  opentracing,
  PrometheusMetricsFactory,
  Reporter,
  ReporterConfig,
  SamplerConfig,
  TextMapCodec,
  TextMapCodecOptions,
  Timer,
  TracingConfig,
  TracingOptions,
  ZipkinB3TextMapCodec,
  ZipkinB3TextMapCodecOptions,
} from 'jaeger-client';

declare const promClient: ConstructorParameters<typeof PrometheusMetricsFactory>[0];
declare const maybe: string | undefined;
interface Labels {
  zone: string;
}
declare const labels: Labels;

const logger: Logger = console;
const sampler: SamplerConfig = { type: 'remote', param: 1, hostPort: maybe, refreshIntervalMs: 5 };
const reporter: ReporterConfig = { agentHost: maybe, agentSocketType: { type: 'udp6' }, username: maybe };
const config: TracingConfig = {
  serviceName: maybe,
  sampler,
  reporter,
  traceId128bit: true,
  shareRpcSpan: false,
};
const metrics = new PrometheusMetricsFactory(promClient, 'name');
const own: Reporter = {
  report(span: opentracing.Span) {
    span.finish();
  },
  close: (callback) => callback?.(),
  setProcess: (name: string, tags: Record<string, string>) => void [name, tags],
};
own.setProcess('name', { a: 1 });
own.report(new opentracing.Span());
own.close();
const options: TracingOptions = { logger, metrics, reporter: own, tags: labels, contextKey: 'key' };
options.tags.more = 1;
options.metrics?.createCounter('name', {}).increment(1);

const counter: Counter = metrics.createCounter('name', labels);
const gauge: Gauge = metrics.createGauge('name', {});
const timer: Timer = { record() {} };
const factory: MetricsFactory = {
  createCounter: () => counter,
  createGauge: () => gauge,
  createTimer: () => timer,
};
factory.createTimer('name', { code: 200 }).record(1);

const tracer: JaegerTracer = initTracer(config, options);
const generic: opentracing.Tracer = initTracerFromEnv(config, {});
const textOptions: TextMapCodecOptions = { urlEncoding: true, contextKey: maybe, metrics: factory };
const b3Options: ZipkinB3TextMapCodecOptions = { baggagePrefix: maybe };
const injector: Injector = { inject: (context, carrier) => void (carrier['id'] = context.toTraceId()) };
const extractor: Extractor = { extract: (carrier) => carrier.context };
const found: opentracing.SpanContext | null = extractor.extract({});
tracer.registerInjector('mine', injector);
tracer.registerInjector(opentracing.FORMAT_TEXT_MAP, new TextMapCodec(textOptions));
tracer.registerExtractor(opentracing.FORMAT_HTTP_HEADERS, new ZipkinB3TextMapCodec(b3Options));

let span = tracer.startSpan('name', found ? { childOf: found, tags: labels } : {});
span.addTags(labels).log(labels).finish();
span = generic.startSpan('name', { childOf: span });
let context = tracer.extract(opentracing.FORMAT_HTTP_HEADERS, {});
context = context ?? span.context();
tracer.inject(context, opentracing.FORMAT_HTTP_HEADERS, {});
tracer.close(() => {});
(generic as JaegerTracer).close();

export class OwnTracer extends JaegerTracer {
  close(): void {}
}
