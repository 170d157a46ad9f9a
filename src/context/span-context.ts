import * as opentracing from 'opentracing';
import type { BaggageItems } from '../baggage/baggage';
import { Id } from './id';
import { SamplingState } from './local-trace';

/** An id as big-endian bytes or as hex digits. */
export type IdInput = Uint8Array | string | null | undefined;

/** A span's ids and baggage, and the sampling state that it shares with the local spans of its trace. */
export class SpanContext extends opentracing.SpanContext {
  /** @internal */ trace: Id | undefined;
  /** @internal */ span: Id | undefined;
  /** @internal */ parent: Id | undefined;
  /** @internal */ state: SamplingState;
  /** @internal Undefined while there is no baggage, which saves an object for each trace. */
  items: BaggageItems | undefined;
  /** @internal The items taken from an OTel context. OTel code may replace or remove those. */
  inheritedItems: BaggageItems | undefined;
  /** @internal */ remote: boolean;
  /** The value of the `jaeger-debug-id` header that came with this context. */
  debugId: string;

  /** jaeger-client's signature. An older one had the flags in seventh place; they are ignored, as there. */
  constructor(
    traceId?: IdInput,
    spanId?: IdInput,
    parentId?: IdInput,
    traceIdStr?: string | null,
    spanIdStr?: string | null,
    parentIdStr?: string | null,
    baggage?: BaggageItems | number | null,
    debugId?: string | object | null,
    state?: SamplingState | string,
  ) {
    super();
    this.trace = traceIdStr || traceId ? Id.from(traceIdStr || traceId, 32) : undefined;
    this.span = spanIdStr || spanId ? Id.from(spanIdStr || spanId, 16) : undefined;
    this.parent = parentIdStr || parentId ? Id.from(parentIdStr || parentId, 16) : undefined;
    this.state = typeof state === 'object' && state !== null ? state : new SamplingState(this.span);
    this.items = typeof baggage === 'object' && baggage !== null ? baggage : undefined;
    this.inheritedItems = undefined;
    this.remote = false;
    this.debugId = typeof debugId === 'string' ? debugId : '';
  }

  /** @internal */
  static of(
    trace: Id | undefined,
    span: Id | undefined,
    parent: Id | undefined,
    state: SamplingState,
  ): SpanContext {
    const context = new SpanContext(null, null, null, null, null, null, null, null, state);
    context.trace = trace;
    context.span = span;
    context.parent = parent;
    return context;
  }

  /** Reads the value of an `uber-trace-id` header. Answers null if it is malformed. */
  static fromString(text: string): SpanContext | null {
    if (typeof text !== 'string') return null;
    // Well-formed headers skip the clean-up.
    const context = parseHeader(text);
    if (context !== null || text.length > 1024) return context;
    const first = text.split(',').find((value: string): boolean => value.trim() !== '') ?? '';
    return parseHeader(
      first
        .toLowerCase()
        .replace(/%(?:25)?3a/g, ':')
        .replace(/^[\s"']+|[\s"';]+$/g, '')
        .replace(/\s*:\s*/g, ':'),
    );
  }

  static withBinaryIds(
    traceId: IdInput,
    spanId: IdInput,
    parentId: IdInput,
    flags: number,
    baggage?: BaggageItems,
    debugId?: string,
  ): SpanContext {
    const context = new SpanContext(traceId, spanId, parentId, null, null, null, baggage, debugId);
    context.flags = flags;
    return context;
  }

  static readonly withStringIds = SpanContext.withBinaryIds;

  get traceId(): Buffer | undefined {
    return this.trace?.toBuffer();
  }
  set traceId(id: IdInput) {
    this.trace = Id.from(id, 32);
  }

  get spanId(): Buffer | undefined {
    return this.span?.toBuffer();
  }
  set spanId(id: IdInput) {
    this.span = Id.from(id, 16);
  }

  get parentId(): Buffer | null {
    return this.parent?.toBuffer() ?? null;
  }
  set parentId(id: IdInput) {
    this.parent = Id.from(id, 16);
  }

  get traceIdStr(): string | undefined {
    return this.trace?.toString();
  }

  get spanIdStr(): string | undefined {
    return this.span?.toString();
  }

  get parentIdStr(): string | null {
    return this.parent?.toString() ?? null;
  }

  get flags(): number {
    return this.state.flags();
  }
  set flags(flags: number) {
    this.state.setFlags(flags);
  }

  get baggage(): BaggageItems {
    return (this.items ??= {});
  }
  set baggage(items: BaggageItems) {
    this.items = typeof items === 'object' && items !== null ? items : undefined;
  }

  get isValid(): boolean {
    return this.trace !== undefined && this.span !== undefined;
  }

  get samplingFinalized(): boolean {
    return this.state.final;
  }

  finalizeSampling(): void {
    this.state.final = true;
  }

  isSampled(): boolean {
    return this.state.isSampled();
  }

  isDebug(): boolean {
    return this.state.isDebug();
  }

  isFirehose(): boolean {
    return this.state.isFirehose();
  }

  isRemote(): boolean {
    return this.remote;
  }

  isDebugIDContainerOnly(): boolean {
    return !this.isValid && Boolean(this.debugId);
  }

  withBaggageItem(key: string, value: string): SpanContext {
    return this.withBaggage({ ...this.items, [key]: value });
  }

  /** @internal */
  withBaggage(items: BaggageItems | undefined): SpanContext {
    const context = SpanContext.of(this.trace, this.span, this.parent, this.state);
    context.items = items;
    context.inheritedItems = this.inheritedItems;
    context.remote = this.remote;
    context.debugId = this.debugId;
    return context;
  }

  /** @internal */
  markRemote(): this {
    this.remote = true;
    this.state.remoteParent = this.span;
    return this;
  }

  override toTraceId(): string {
    return this.traceIdStr ?? '';
  }

  override toSpanId(): string {
    return this.spanIdStr ?? '';
  }

  /** The value of an `uber-trace-id` header. */
  override toString(): string {
    const { bits } = this.state;
    return `${this.traceIdStr}:${this.spanIdStr}:${this.parentIdStr ?? '0'}:${bits < 10 ? bits : bits.toString(16)}`;
  }
}

// indexOf instead of split, which allocates an array and four strings.
function parseHeader(text: string): SpanContext | null {
  const first = text.indexOf(':');
  const second = text.indexOf(':', first + 1);
  const third = text.indexOf(':', second + 1);
  if (first < 0 || second < 0 || third < 0) return null;
  const trace = Id.parse(text, 32, 0, first);
  const span = Id.parse(text, 16, first + 1, second);
  const isRoot = third === second + 2 && text[second + 1] === '0';
  const parent = isRoot ? Id.ZERO : Id.parse(text, 16, second + 1, third);
  const flags = Id.parse(text, 16, third + 1);
  if (trace === undefined || span === undefined || parent === undefined || flags === undefined) return null;
  if (trace.isZero()) return null;
  const context = SpanContext.of(trace, span, isRoot ? undefined : parent, new SamplingState(span));
  context.state.setFlags(flags.word3);
  return context;
}
