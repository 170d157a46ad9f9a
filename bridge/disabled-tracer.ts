import { ConstSampler } from '../src/sampling/basic-samplers';
import { Span } from '../src/span/span';
import { SpanContext } from '../src/context/span-context';
import { toText } from '../src/values/tags';
import { asFinal, Tracer } from './tracer';

class DisabledSpan extends Span {
  override setTag(): this {
    return this;
  }

  override addTags(): this {
    return this;
  }

  override setBaggageItem(): this {
    return this;
  }
}

/** What `disable: true` gives: the whole API, doing nothing. */
export class DisabledTracer extends Tracer {
  constructor(serviceName: string) {
    super(serviceName, undefined, new ConstSampler(false), asFinal({}));
  }

  /** @internal */
  override get disabled(): boolean {
    return true;
  }

  override startSpan(name: string): Span {
    const context = new SpanContext();
    context.finalizeSampling();
    return new DisabledSpan(this, toText(name), context, 0);
  }

  override inject(): void {}

  override extract(): SpanContext {
    return new SpanContext();
  }
}
