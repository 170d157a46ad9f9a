import { NoopReporter } from '../exporters/reporters/basic-reporters';
import type { Reporter } from '../src/tracer/reporter';
import type { Done } from '../src/runtime/callbacks';
import type { AnySampler } from '../src/sampling/adapt-sampler';
import { ConstSampler } from '../src/sampling/basic-samplers';
import { Tracer as CoreTracer } from '../src/tracer/tracer';
import type { TracerOptions } from '../src/tracer/tracer-options';
import { isRegistrationRequested } from './opentelemetry/preload-request';
import { offerTracer, retireTracer } from './opentelemetry/register';

/** The tracer with jaeger-client's defaults: it reports nowhere and samples nothing. */
export class Tracer extends CoreTracer {
  constructor(
    serviceName: string,
    reporter: Reporter = new NoopReporter(),
    sampler: AnySampler = new ConstSampler(false),
    options: TracerOptions = {},
  ) {
    super(serviceName, reporter, sampler, options ?? {});
    if (isRegistrationRequested()) offerTracer(this);
  }

  override close(callback?: Done): Promise<void> {
    const closing = super.close(callback);
    retireTracer(this);
    return closing;
  }
}
