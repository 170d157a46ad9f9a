const assert = require('node:assert/strict');
const { test } = require('node:test');
const { startService } = require('../support/processes');
const { sendingTo } = require('../support/projects');
const { startCollector } = require('../support/servers');
const { edges } = require('../support/tracers');
const { install, pack, succeed } = require('./packing');

const VERSIONS = { 9: { 'reflect-metadata': '0.1' }, 12: { 'reflect-metadata': '0.2' } };
const TRACED_WAYS = ['above', 'below', 'composed', 'prototype', 'instance'];

async function assertAnswers(url) {
  const get = (path, role) => fetch(`${url}/${path}`, { headers: { role } });
  const post = (count) =>
    fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ count }),
    });

  const refused = [await get('7', 'guest'), await get('seven', 'admin'), await post('two')];
  assert.deepEqual(
    refused.map(({ status }) => status),
    [403, 400, 400],
  );

  const found = await get('7?unit=eur', 'admin');
  assert.deepEqual(
    [found.status, found.headers.get('x-kind'), await found.json()],
    [200, 'order', { price: 21, unit: 'eur', role: 'admin' }],
  );
  assert.equal((await get('0', 'admin')).status, 404);
  const placed = await post(2);
  assert.deepEqual([placed.status, await placed.json()], [202, 2]);
}

test('NestJS keeps its guards, routes, parameters and injection', async (t) => {
  const { tarball, project } = await pack(t);
  for (const [version, packages] of Object.entries(VERSIONS)) {
    await t.test(`version ${version}`, async (t) => {
      const cwd = project(`nest ${version}`, {
        dependencies: {
          'jaeger-client': `file:${tarball}`,
          ...{ '@nestjs/common': version, '@nestjs/core': version, '@nestjs/platform-express': version },
          ...{
            'class-transformer': '0.5',
            'class-validator': '0.14',
            rxjs: '7',
            '@types/node': '20',
            ...packages,
          },
        },
      });
      await install(cwd);
      const options =
        '--strict --skipLibCheck --experimentalDecorators --emitDecoratorMetadata --module nodenext --target es2021';
      await succeed('node', [require.resolve('typescript/bin/tsc'), ...options.split(' '), 'nestjs/app.ts'], {
        cwd,
      });
      const collector = await startCollector(t);
      const { url } = await startService(t, 'node', ['nestjs/app.js'], { cwd, env: sendingTo(collector) });

      await t.test('untraced', async () => {
        await assertAnswers(`${url}/untraced`);
        assert.deepEqual(edges((await collector.waitFor(2)).splice(0)), [
          '> Stock.priceOf',
          '> Stock.priceOf',
        ]);
      });
      for (const way of TRACED_WAYS) {
        await t.test(way, async () => {
          await assertAnswers(`${url}/${way}`);
          const spans = (await collector.waitFor(5)).splice(0);
          assert.deepEqual(edges(spans), [
            ...['> Orders.find', '> Orders.find', '> Orders.place'],
            ...['Orders.find > Stock.priceOf', 'Orders.find > Stock.priceOf'],
          ]);
          assert.deepEqual(
            spans.filter(({ tags }) => tags.error).map(({ name }) => name),
            ['Stock.priceOf', 'Orders.find'],
          );
        });
      }
    });
  }
});
