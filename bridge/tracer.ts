import { NoopReporter } from '../exporters/reporters/basic-reporters';
import type { Reporter } from '../src/tracer/reporter';
import type { AnySampler } from '../src/sampling/adapt-sampler';
import { ConstSampler } from '../src/sampling/basic-samplers';
import { Tracer as CoreTracer } from '../src/tracer/tracer';
import type { TracerOptions } from '../src/tracer/tracer-options';
import { isRegistrationRequested } from './opentelemetry/preload-request';
import { sharedProvider } from './opentelemetry/provider';
import { registerTracer } from './opentelemetry/register';

/** The tracer with jaeger-client's defaults: it reports nowhere and samples nothing. */
export class Tracer extends CoreTracer {
  constructor(
    serviceName: string,
    reporter: Reporter = new NoopReporter(),
    sampler: AnySampler = new ConstSampler(false),
    options: TracerOptions = {},
  ) {
    super(serviceName, reporter, sampler, options ?? {});
    if (isRegistrationRequested() && !sharedProvider().hasOpenTracer) registerTracer(this, {}, true);
  }
}
