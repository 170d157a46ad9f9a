import { initTracer, initTracerFromEnv } from '../configuration/init-tracer';

export class Configuration {
  static initTracer = initTracer;
}

export class ConfigurationEnv {
  static initTracer = initTracerFromEnv;
}
