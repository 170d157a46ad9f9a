// Two versions of @opentelemetry/api in one process shut each other out, so a project's copy must win wherever
// there is one. That takes two odd spellings, and `npm install --save` tidies one of them away.
const assert = require('node:assert/strict');
const { test } = require('node:test');
const { dependencies, peerDependenciesMeta } = require('jaeger-otel-bridge/package.json');

const API = '@opentelemetry/api';

// Of a dependency and a peer with one name, Yarn 1 links the one whose range sorts last.
test("the API's range sorts before any that a project would write", () => {
  for (const range of ['1.9.0', '1.x', '>=1.9', '^1.9.0', '~1.9'])
    assert.ok(dependencies[API] < range, range);
});

// Yarn takes a string as true, and does not warn in a project without the API. pnpm takes only the boolean
// as true, and then pnpm 10 would install no API at all.
test('the API is an optional peer to Yarn alone', () => {
  assert.equal(peerDependenciesMeta[API].optional, 'true');
});
