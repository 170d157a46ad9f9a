import { Id } from './id';
import { SamplingState } from './local-trace';
import { SpanContext } from './span-context';

/** The first span of a trace. `origin` is a context without ids, which may bring baggage or a B3 state. */
export function rootContext(trace: Id, origin: SpanContext | undefined): SpanContext {
  const span = trace.lowHalf();
  const context = SpanContext.of(trace, span, undefined, new SamplingState(span));
  if (origin === undefined) return context;
  if (origin.state.flagsGiven) {
    context.state.setFlags(origin.state.bits);
    context.state.final = true;
  }
  context.items = origin.items;
  context.inheritedItems = origin.inheritedItems;
  return context;
}

export function childContext(parent: SpanContext, sharesSpanId: boolean): SpanContext {
  const { state } = parent;
  const context = sharesSpanId
    ? SpanContext.of(parent.trace, parent.span, parent.parent, state)
    : SpanContext.of(parent.trace, Id.random(false), parent.span, state);
  context.items = parent.items;
  context.inheritedItems = parent.inheritedItems;
  if (parent.remote) {
    // A caller's decision stands. Where it left the decision to us, this span is the one to decide on.
    if (state.flagsGiven) state.final = true;
    else state.localRoot = context.span;
  }
  return context;
}

/** The context of a span that is continued from stored ids. A stored decision stands. */
export function continuedContext(stored: SpanContext): SpanContext {
  const context = stored.withBaggage(stored.items);
  context.remote = false;
  context.state.final ||= context.state.flagsGiven;
  return context;
}
