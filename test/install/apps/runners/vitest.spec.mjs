import { createRequire } from 'node:module';
import { expect, test, vi } from 'vitest';

const require = createRequire(import.meta.url);

require('./suite')({
  test,
  load: require('./node-loader'),
  useFakeTimers() {
    vi.useFakeTimers();
    return { tick: vi.advanceTimersByTime, restore: vi.useRealTimers };
  },
  spyOn(object, method) {
    const spy = vi.spyOn(object, method);
    return { stop: () => [spy.mock.calls.length, spy.mockRestore()][0] };
  },
});

test('the client can be imported by name and as a whole', async () => {
  const { default: whole, initTracer } = await import(process.env.CLIENT);
  expect(initTracer).toBeTypeOf('function');
  expect(whole.initTracer).toBe(initTracer);
});
