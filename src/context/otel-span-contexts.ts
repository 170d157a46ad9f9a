// An OTel span context has no room for the debug flag, baggage or a shared decision, so ours goes with it.
import {
  INVALID_SPANID,
  INVALID_TRACEID,
  type SpanContext as OtelSpanContext,
  type TraceState,
} from '@opentelemetry/api';
import { SAMPLED_MASK } from '../constants';
import { shared } from '../runtime/shared';
import { Id } from './id';
import { LocalTrace } from './local-trace';
import { SpanContext } from './span-context';

export const RANDOM_ID_FLAG = 2;

/** A trace state that also knows our context for the span that it is on. */
export interface KnowingTraceState extends TraceState {
  contextOf(trace: Id, span: Id): SpanContext | undefined;
}

class Adopting {
  constructor(object: object) {
    return object;
  }
}

interface KnownContexts {
  get(object: OtelSpanContext): SpanContext | undefined;
  set(object: OtelSpanContext, context: SpanContext): void;
}

// A private field on the plain object: as invisible as a WeakMap's entry, at a fifth of the cost.
class Marked extends Adopting {
  #context: SpanContext;

  private constructor(object: OtelSpanContext, context: SpanContext) {
    super(object);
    this.#context = context;
  }

  static get(object: OtelSpanContext): SpanContext | undefined {
    return #context in object ? object.#context : undefined;
  }

  static set(object: OtelSpanContext, context: SpanContext): void {
    if (#context in object) object.#context = context;
    else new Marked(object, context);
  }
}

const Known = shared('known contexts', (): KnownContexts => Marked);
const foreign = shared('foreign contexts', (): WeakMap<OtelSpanContext, SpanContext> => new WeakMap());

export function toOtelSpanContext(context: SpanContext): OtelSpanContext {
  const { localTrace } = context;
  const otelIds: OtelSpanContext = {
    traceId: context.trace?.toPadded(32) ?? INVALID_TRACEID,
    spanId: context.span?.toPadded(16) ?? INVALID_SPANID,
    traceFlags: localTrace.flags() & SAMPLED_MASK,
  };
  if (context.remote) otelIds.isRemote = true;
  if (context.remote && localTrace.hasRandomId) otelIds.traceFlags |= RANDOM_ID_FLAG;
  if (localTrace.traceState !== undefined) otelIds.traceState = localTrace.traceState;
  Known.set(otelIds, context);
  return otelIds;
}

export function contextOfParentIds({ trace, parent, localTrace }: SpanContext): SpanContext | undefined {
  if (parent === undefined || parent.isZero()) return undefined;
  const context = SpanContext.of(trace, parent, undefined, localTrace.at(parent));
  context.remote = parent.equals(localTrace.remoteParent);
  return context;
}

export function parentSpanContextOf(ids: SpanContext): OtelSpanContext | undefined {
  const parent = contextOfParentIds(ids);
  return parent && toOtelSpanContext(parent);
}

export const rememberContext = Known.set;

function parseIds(given: OtelSpanContext): [trace: Id, span: Id] | undefined {
  const trace = Id.fromPadded(given.traceId);
  const span = Id.parse(given.spanId.toLowerCase(), 16);
  return trace === undefined || span === undefined || trace.isZero() || span.isZero()
    ? undefined
    : [trace, span];
}

/** Our context for an OTel one, if our tracer or sampler had a hand in it. */
export function knownContext(given: OtelSpanContext): SpanContext | undefined {
  const known = Known.get(given);
  const traceState = given.traceState as Partial<KnowingTraceState> | undefined;
  if (known !== undefined || traceState?.contextOf === undefined) return known;
  const ids = parseIds(given);
  const context = ids && traceState.contextOf(...ids);
  if (context !== undefined) Known.set(given, context);
  return context;
}

/** Our context for an OTel one, always the same object. Undefined if it is invalid. */
export function fromOtelSpanContext(given: OtelSpanContext): SpanContext | undefined {
  let context = knownContext(given) ?? foreign.get(given);
  if (context !== undefined) return context;
  const ids = parseIds(given);
  if (ids === undefined) return undefined;
  context = SpanContext.of(
    ...ids,
    undefined,
    new LocalTrace(ids[1]).finalize(given.traceFlags & SAMPLED_MASK),
  );
  context.localTrace.hasRandomId = (given.traceFlags & RANDOM_ID_FLAG) !== 0;
  context.localTrace.traceState = given.traceState;
  if (given.isRemote) context.markRemote();
  foreign.set(given, context);
  return context;
}
