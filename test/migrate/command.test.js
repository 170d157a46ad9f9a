const assert = require('node:assert/strict');
const { test } = require('node:test');
const { runNode } = require('../support/tracers');

test('migrate has a usage text of its own, and wrong usage exits with 2', async () => {
  const migrate = (...args) => runNode(['dist/lib/bridge/cli/main.js', 'migrate', ...args]);
  assert.match((await migrate('--help')).stdout, /--write +Change the files/);
  const { code, stderr } = await migrate('--write', '--check');
  assert.equal(code, 2);
  assert.match(stderr, /cannot be used together/);
});
