/* global jest, test, expect */
const { CLIENT } = process.env;

require('./suite')({
  test,
  load(name, { fresh } = {}) {
    if (fresh) jest.resetModules();
    return require(name);
  },
  useFakeTimers() {
    jest.useFakeTimers('modern');
    return { tick: jest.advanceTimersByTime, restore: jest.useRealTimers };
  },
  spyOn(object, method) {
    const spy = jest.spyOn(object, method);
    return { stop: () => [spy.mock.calls.length, spy.mockRestore()][0] };
  },
});

test('the client can be mocked automatically', () => {
  const { initTracer, Tracer } = jest.createMockFromModule(CLIENT);
  const tracer = new Tracer('mocked');
  expect([initTracer({}), tracer.startSpan('mocked')]).toEqual([undefined, undefined]);
  expect(Tracer).toHaveBeenCalledWith('mocked');
  expect(tracer.startSpan).toHaveBeenCalledTimes(1);
  for (const path of ['span', 'span_context', 'reporters/udp_sender', 'reporters/http_sender'])
    expect(jest.isMockFunction(jest.createMockFromModule(`${CLIENT}/dist/src/${path}`).default)).toBe(true);
});

test('spans and contexts can be compared and printed', () => {
  const { ConstSampler, InMemoryReporter, SpanContext, Tracer } = require(CLIENT);
  const reporter = new InMemoryReporter();
  const span = new Tracer('tested', reporter, new ConstSampler(true)).startSpan('compared');
  span.finish();
  expect(reporter.spans).toEqual([expect.objectContaining({ operationName: 'compared' })]);
  expect(span).toMatchObject({ _operationName: 'compared' });
  expect(SpanContext.fromString('a:b:0:1')).toEqual(SpanContext.fromString('a:b:0:1'));
  expect(SpanContext.fromString('a:b:0:1')).not.toEqual(SpanContext.fromString('a:c:0:1'));
  expect(() => expect(span).toBeNull()).toThrow(/compared/);
});
