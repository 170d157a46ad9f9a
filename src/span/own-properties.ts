import { Span } from './span';

// What an SDK span has as properties of its own, and so what `{ ...span }` copies.
const COPIED = [
  'name',
  'kind',
  'parentSpanContext',
  'attributes',
  'links',
  'events',
  'status',
  'startTime',
  'endTime',
  'resource',
  'instrumentationScope',
];

const ACCESSORS = Object.getOwnPropertyDescriptors(Span.prototype) as PropertyDescriptorMap;
const OWN = COPIED.map((name: string): [string, PropertyDescriptor] => [
  name,
  { ...ACCESSORS[name], enumerable: true },
]);

/** It costs as much as the rest of a span, so it is done only for processors that may need it. */
export function makeCopyable(span: Span): void {
  const hasNotes = span.otelSide?.hasNotes === true;
  for (const [name, descriptor] of OWN) {
    if (!hasNotes || !Object.hasOwn(span, name)) Object.defineProperty(span, name, descriptor);
  }
}

/** The span as processors must see it. An exporter that met a note in place of a time would lose its whole batch. */
export function withoutNotes(span: Span): Span {
  if (span.otelSide?.hasNotes !== true) return span;
  return new Proxy(span, {
    get: (_span: Span, name: string): unknown =>
      (Object.hasOwn(ACCESSORS, name) ? ACCESSORS[name].get?.call(span) : undefined) ??
      Reflect.get(span, name),
    set: (_span: Span, name: string, value: unknown): boolean =>
      Reflect.set(Object.hasOwn(ACCESSORS, name) ? Span.prototype : span, name, value, span),
  });
}
