// What the entries that the build writes, and jaeger-client's old paths, do to each export.
import { type Class, extendable } from './es5-classes';

/**
 * `jest.mock` reads every member of a prototype except its own accessors. An inherited one would run
 * without an instance, and throw.
 */
function repeatInheritedAccessors(prototype: object): void {
  const seen = new Set(['__proto__']);
  for (let holder = prototype; holder !== null; holder = Object.getPrototypeOf(holder)) {
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (descriptor.get && holder !== prototype && !seen.has(name))
        Object.defineProperty(prototype, name, descriptor);
      seen.add(name);
    }
  }
}

export function toExport(value: unknown): unknown {
  if (typeof value !== 'function' || value.prototype === undefined) return value;
  repeatInheritedAccessors(value.prototype);
  return extendable(value as Class);
}

export function toExports(module: object): object {
  return Object.fromEntries(
    Object.entries(module).map(([name, value]): unknown[] => [name, toExport(value)]),
  );
}
