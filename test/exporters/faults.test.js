const assert = require('node:assert/strict');
const { describe, test } = require('node:test');
const { runNode } = require('../support/tracers');

describe('a collector that fails in every way', { concurrency: 4 }, () => {
  for (let seed = 1; seed <= 12; seed++) {
    test(`seed ${seed}: every span is counted once, and those counted as sent arrived`, async () => {
      // The run must end by itself: one that is kept alive is killed, and has no exit code.
      const { code, stdout, stderr } = await runNode([require.resolve('./fault-run.js'), seed]);
      assert.deepEqual([code, stderr], [0, '']);
      const { finished, sent, failed, dropped, queued, acknowledged, faults } = JSON.parse(stdout);
      assert.deepEqual([sent + failed + dropped, queued], [finished, 0]);
      assert.ok(sent > 0 && sent <= acknowledged, `${sent} counted as sent, ${acknowledged} acknowledged`);
      assert.ok(faults > 0);
    });
  }
});
