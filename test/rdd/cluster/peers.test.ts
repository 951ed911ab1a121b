import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import test from 'ava';
import { Context } from 'rdd-ts';
import { localCluster } from '#rdd/cluster/local.js';
import { dial, listen } from '#rdd/cluster/peer-sockets.js';

const SECRET = 'what only this run may read';

async function serve(key) {
  return listen({ id: 1, key, local: true }, (socket) => socket.end(SECRET));
}

test('a connection without the key of this run and this worker gets nothing', async (t) => {
  const key = randomBytes(32);
  const address = await serve(key);
  t.is(await dial(randomBytes(32), 1, address), undefined);
  t.is(await dial(key, 2, address), undefined);
  const plain = connect(address.port, '127.0.0.1')
    .on('error', () => {})
    .end('segments\n');
  t.false(String(await plain.toArray().catch(() => [])).includes(SECRET));
  t.is(String(await (await dial(key, 1, address)).toArray()), SECRET);
});

test('what passes between peers is encrypted', async (t) => {
  const key = randomBytes(32);
  const address = await serve(key);
  let overheard = '';
  const tap = createServer((socket) => {
    socket
      .pipe(connect(address.port, '127.0.0.1'))
      .on('data', (chunk) => (overheard += chunk))
      .pipe(socket);
  });
  await once(tap.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => tap.close());
  t.is(
    String(await (await dial(key, 1, { ...address, port: tap.address().port })).toArray()),
    SECRET,
  );
  t.true(overheard.length > SECRET.length && !overheard.includes(SECRET));
});

test('a peer that is slow to answer is still reached directly', async (t) => {
  const key = randomBytes(32);
  const address = await serve(key);
  const slow = createServer((socket) => {
    setTimeout(() => socket.pipe(connect(address.port, '127.0.0.1')).pipe(socket), 2500);
  });
  await once(slow.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => slow.close());
  const socket = await dial(key, 1, { ...address, port: slow.address().port });
  t.is(String(await socket.toArray()), SECRET);
});

test('shuffles and broadcasts go through the driver when peers cannot connect', async (t) => {
  const taken = createServer();
  await once(taken.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => taken.close());
  const { port } = taken.address();
  const run = async (peerPorts) => {
    await using sc = await Context.onCluster(
      { ...localCluster(2), peerPorts },
      { cores: 1, retries: 0, progress: false },
    );
    const table = sc.broadcast(new Float64Array(300_000).fill(2));
    const sum = await sc
      .range(0, 100_000, 1, 4)
      .map((x) => String(x * table.value[x]).padEnd(400))
      .repartition(2)
      .map(Number)
      .sum();
    return [sum, (await sc.probePeers()).map(({ direct }) => direct)];
  };
  t.deepEqual(await run(undefined), [9_999_900_000, [true, true]]);
  t.deepEqual(await run([port, port]), [9_999_900_000, [false, false]]);
});
