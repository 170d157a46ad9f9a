/* global it */
const sinon = require('sinon');

// By default sinon also stops `process.nextTick`, and then jaeger-client's own `close` never calls back.
const toNotFake = process.env.CLIENT === 'jaeger-client-original' ? ['nextTick'] : [];

require('./suite')({
  test: it,
  load: require('./node-loader'),
  useFakeTimers: () => sinon.useFakeTimers({ now: Date.now(), toNotFake }),
  spyOn(object, method) {
    const spy = sinon.spy(object, method);
    return { stop: () => (spy.restore(), spy.callCount) };
  },
});
