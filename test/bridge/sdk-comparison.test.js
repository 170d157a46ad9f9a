const assert = require('node:assert/strict');
const { test } = require('node:test');
const { compareWithSdk } = require('../support/sdk-comparison');

test('random OTel programs give the same spans and the same OTLP bytes as on SDK 2', () => {
  assert.ok(compareWithSdk(400) > 600);
});
