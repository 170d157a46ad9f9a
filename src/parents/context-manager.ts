import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { type Context, type ContextManager, createContextKey } from '@opentelemetry/api';
import { NO_CONTEXT, TraceContext } from './trace-context';

const SENTRY_NEW_SCOPE = createContextKey('sentry_fork_isolation_scope');

/**
 * OTel's context manager on AsyncLocalStorage. The stock one comes in a package that accepts either
 * API 1.9 or API 1.10, and so would choose an SDK version for the application.
 */
export class AsyncContextManager implements ContextManager {
  isGlobal = false;
  /** Hears once that Sentry asks this manager for what only its own can do. The API tells nobody who has lost. */
  onSentryScope: (() => void) | undefined = undefined;
  private readonly storage = new AsyncLocalStorage<Context>();
  private readonly boundEmitters = new WeakSet<EventEmitter>();

  active(): Context {
    return this.storage.getStore() ?? NO_CONTEXT;
  }

  with<Args extends unknown[], Work extends (...args: Args) => ReturnType<Work>>(
    context: Context,
    work: Work,
    self?: ThisParameterType<Work>,
    ...args: Args
  ): ReturnType<Work> {
    const { onSentryScope } = this;
    if (onSentryScope !== undefined && context?.getValue(SENTRY_NEW_SCOPE)) {
      this.onSentryScope = undefined;
      onSentryScope();
    }
    const bound = self === undefined || self === null ? work : work.bind(self);
    return this.storage.run(TraceContext.guarding(context), bound, ...args);
  }

  /** Makes a context the active one for the rest of this asynchronous flow, or until it is disposed of. */
  attach(context: Context): { dispose(): void } {
    let before: Context | undefined = this.active();
    this.enter(context);
    return {
      dispose: (): void => {
        if (before !== undefined) this.enter(before);
        before = undefined;
      },
    };
  }

  enter(context: Context): void {
    this.storage.enterWith(TraceContext.guarding(context));
  }

  bind<T>(context: Context, target: T): T {
    if (target instanceof EventEmitter) {
      if (!this.boundEmitters.has(target)) target.emit = this.bind(context, target.emit);
      this.boundEmitters.add(target);
      return target;
    }
    if (typeof target !== 'function') return target;
    const { storage } = this;
    const guarded = TraceContext.guarding(context);
    const bound = function (this: unknown, ...args: unknown[]): unknown {
      return storage.run(guarded, (): unknown => target.apply(this, args));
    };
    // Express tells an error handler by its length.
    return Object.defineProperty(bound, 'length', { value: target.length }) as T;
  }

  enable(): this {
    return this;
  }

  disable(): this {
    this.isGlobal = false;
    this.storage.disable();
    return this;
  }
}
