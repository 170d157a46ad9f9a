import type { Meter } from '@opentelemetry/api';
import { settingError } from '../values/setting-values';
import type { Counter, Gauge, MetricsFactory, MetricTags, Timer } from './metrics';

// An instrument's name may not hold a colon: `jaeger:traces` becomes `jaeger.traces`.
function instrumentName(name: string): string {
  return name.replace(/[^\w./-]/g, '.');
}

/** Publishes metrics through an OpenTelemetry `Meter`. Timers are histograms of milliseconds. */
export class OpenTelemetryMetricsFactory implements MetricsFactory {
  constructor(private readonly meter: Meter) {
    if (typeof meter?.createCounter !== 'function')
      throw settingError('meter', meter, 'an OpenTelemetry Meter');
  }

  createCounter(name: string, tags?: MetricTags): Counter {
    const counter = this.meter.createCounter(instrumentName(name));
    return { increment: (delta: number): void => counter.add(delta, tags) };
  }

  createGauge(name: string, tags?: MetricTags): Gauge {
    const gauge = this.meter.createGauge(instrumentName(name));
    return { update: (value: number): void => gauge.record(value, tags) };
  }

  createTimer(name: string, tags?: MetricTags): Timer {
    const histogram = this.meter.createHistogram(instrumentName(name), { unit: 'ms' });
    return { record: (ms: number): void => histogram.record(ms, tags) };
  }
}
