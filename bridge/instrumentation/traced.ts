import { types } from 'node:util';
import type { Span } from 'opentracing';
import { runInContext } from '../../src/parents/active-context';
import { type TagMap, toText } from '../../src/values/tags';
import { standInFor } from './stand-in';
import { contextFor, recordError, type ScopeOptions, startChildSpan } from './tracing-scope';

export interface TracedOptions extends ScopeOptions {
  /** Default: `Class.method`, or the function's name. */
  name?: string;
  tags?: TagMap;
}

type Method = (...args: never[]) => unknown;
type Describe = (self: unknown) => { name: string; tags: TagMap };

/** Works as a standard decorator and under `experimentalDecorators`. */
export interface MethodTracer {
  <T extends Method>(method: T, context: { kind: 'method'; name: string | symbol }): T;
  <T>(
    target: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<T>,
  ): TypedPropertyDescriptor<T>;
}

const wrappers = new WeakSet<Method>();

/** Runs `work` with the span active, and finishes the span when the result is known. */
export function runInSpan<T>(span: Span, work: () => T): T {
  const fail = (error: unknown): never => {
    recordError(span, error);
    span.finish();
    throw error;
  };
  const succeed = <Value>(value: Value): Value => {
    span.finish();
    return value;
  };
  let result: T;
  try {
    result = runInContext(contextFor(span), work);
  } catch (error) {
    return fail(error);
  }
  // Native promises and Bluebird's. Other thenables are left alone: `then` runs a query builder's query.
  if (!types.isPromise(result) && typeof (result as { isFulfilled?: unknown })?.isFulfilled !== 'function') {
    return succeed(result);
  }
  // The caller gets the derived promise, so that a rejection that nobody handles is still reported.
  const promise = result as Promise<unknown>;
  const derived = promise.then(succeed, fail);
  // Some libraries hang methods such as `cancel` on their promises.
  if (types.isPromise(promise)) Object.assign(derived, Object.fromEntries(Object.entries(promise)));
  return derived as T;
}

function wrap<T extends Method>(original: T, describe: Describe, options: TracedOptions): T {
  const wrapper = function (this: unknown, ...args: never[]): unknown {
    const { name, tags } = describe(this);
    const span = startChildSpan(options.name ?? name, { ...tags, ...options.tags }, options);
    return runInSpan(span, (): unknown => original.apply(this, args));
  };
  wrappers.add(wrapper);
  return standInFor(original, wrapper);
}

function classNameOf(self: unknown): string | undefined {
  const name: unknown =
    typeof self === 'function' ? self.name : (self as object | undefined)?.constructor?.name;
  return typeof name === 'string' && name !== '' ? name : undefined;
}

function wrapMethod<T extends Method>(
  original: T,
  key: string | symbol,
  options: TracedOptions,
  owner?: string,
): T {
  const method = toText(key);
  return wrap(
    original,
    (self: unknown): ReturnType<Describe> => {
      const className = owner ?? classNameOf(self);
      if (className === undefined) return { name: method, tags: { method } };
      return { name: `${className}.${method}`, tags: { class: className, method } };
    },
    options,
  );
}

/** Wraps a function, sync or async, in a span. An error is recorded and thrown on. */
export function traced<T extends Method>(fn: T, options: TracedOptions = {}): T {
  if (typeof fn !== 'function') throw new TypeError('traced(fn, options) needs a function first');
  const method = fn.name || 'anonymous';
  return wrap(fn, (): ReturnType<Describe> => ({ name: method, tags: { method } }), options);
}

function decorate(
  options: TracedOptions,
  target: unknown,
  key: unknown,
  descriptor?: PropertyDescriptor,
): unknown {
  const standard = typeof key === 'object' ? (key as { kind: string; name: string }) : undefined;
  if (standard?.kind === 'method') return wrapMethod(target as Method, standard.name, options);
  if (typeof descriptor?.value !== 'function') throw new TypeError('@traceMethod belongs on a method');
  return { ...descriptor, value: wrapMethod(descriptor.value, key as string, options) };
}

/** `@traceMethod` or `@traceMethod(options)` wraps a method in a span named `Class.method`. */
export const traceMethod = ((first?: unknown, key?: unknown, descriptor?: PropertyDescriptor): unknown =>
  key === undefined
    ? decorate.bind(null, first ?? {})
    : decorate({}, first, key, descriptor)) as MethodTracer & ((options?: TracedOptions) => MethodTracer);

/**
 * Wraps every method of an object in place, inherited ones too, and returns it. Give it an instance, a
 * class's prototype, or a class for its static methods.
 */
export function traceAllMethods<T extends object>(
  target: T,
  options: Omit<TracedOptions, 'name'> & { className?: string; exclude?: string[] } = {},
): T {
  const seen = new Set(['constructor', ...(options.exclude ?? [])]);
  // Not compared with Object.prototype itself, since a test runner's sandbox has one of its own.
  const isBuiltIn = (holder: object | null): boolean =>
    holder === null ||
    Object.hasOwn(holder, 'isPrototypeOf') ||
    (Object.hasOwn(holder, Symbol.hasInstance) && Object.hasOwn(holder, 'bind'));
  for (let holder = target; !isBuiltIn(holder); holder = Object.getPrototypeOf(holder)) {
    for (const [key, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      const { value } = descriptor;
      const isMethod =
        typeof value === 'function' && !/^class\b/.test(Function.prototype.toString.call(value));
      if (isMethod && !seen.has(key) && !wrappers.has(value)) {
        Object.defineProperty(target, key, {
          ...descriptor,
          value: wrapMethod(value, key, options, options.className),
        });
      }
      seen.add(key);
    }
  }
  return target;
}
