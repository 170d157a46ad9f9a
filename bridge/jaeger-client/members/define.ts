import { type Logger, SafeLogger } from '../../../src/runtime/logger';
import type { TagMap } from '../../../src/values/tags';

type Class = { prototype: object };

export function define<T extends object>(target: { prototype: T }, members: object & ThisType<T>): void {
  for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(members))) {
    Object.defineProperty(target.prototype, name, { ...descriptor, enumerable: false });
  }
}

/** Each entry is `old` for a member that only lost its underscore, or `old:path.to.new`. */
export function alias(target: Class, entries: string): void {
  for (const entry of entries.trim().split(/\s+/)) {
    const [name, path = name.slice(1)] = entry.split(':');
    const steps = path.split('.');
    const last = steps.pop() as string;
    const holder = (self: TagMap): TagMap | undefined =>
      steps.reduce((object: TagMap | undefined, step: string): TagMap => object?.[step] as TagMap, self);
    Object.defineProperty(target.prototype, name, {
      configurable: true,
      get(): unknown {
        return holder(this)?.[last];
      },
      set(value: unknown): void {
        Reflect.set(holder(this) ?? {}, last, value);
      },
    });
  }
}

/** How to read an old member, or how to read and write it. */
type Access<T> =
  ((self: T) => unknown) | [read: (self: T) => unknown, write: (self: T, value: never) => void];

/** Old members that are a property of ours under another name. A private one is named as `self['name']`. */
export function members<T extends object>(
  target: { prototype: T },
  table: Record<string, keyof T | Access<T>>,
): void {
  for (const [name, access] of Object.entries(table)) {
    const [read, write] = toAccessors(access);
    Object.defineProperty(target.prototype, name, {
      configurable: true,
      get(this: T): unknown {
        return read(this);
      },
      set(this: T, value: unknown): void {
        if (write === undefined) logIgnoredWrite(this, name);
        else write(this, value as never);
      },
    });
  }
}

function toAccessors<T>(
  access: keyof T | Access<T>,
): [(self: T) => unknown, ((self: T, value: never) => void)?] {
  if (typeof access === 'function') return [access];
  if (Array.isArray(access)) return access;
  return [(self: T): unknown => self[access], (self: T, value: never): void => void (self[access] = value)];
}

function logIgnoredWrite(self: object, name: string): void {
  const { _logger: logger } = self as { _logger?: Logger };
  new SafeLogger(logger).warn(
    `${self.constructor.name}.${name} cannot be changed, and the new value was ignored.`,
  );
}
