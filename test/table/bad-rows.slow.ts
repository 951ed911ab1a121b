// The workers are killed at each request for a file in turn, so that every pass over it is retried.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import test from 'ava';
import { ownContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';
import { linesOf, readAll } from './support.js';

const BAD = [1500, 2900];
const CONTENT = Buffer.from(`n\n${linesOf(3000, (i) => (BAD.includes(i) ? 'x' : i))}`);

test('a skipped row is counted and listed once, whichever task is retried', async (t) => {
  let sc = null;
  let [requests, fatal] = [0, 0];
  const server = createServer(({ headers }, response) => {
    if (++requests === fatal) for (const { pid } of sc.workers) process.kill(pid, 'SIGKILL');
    const [start, last] = headers.range?.match(/\d+/g).map(Number) ?? [0];
    const end = Math.min(CONTENT.length - 1, last ?? Infinity);
    response.writeHead(headers.range ? 206 : 200, {
      etag: '"1"',
      'accept-ranges': 'bytes',
      'content-range': `bytes ${start}-${end}/${CONTENT.length}`,
      'content-length': end + 1 - start,
    });
    response.end(CONTENT.subarray(start, end + 1));
  }).listen(0, '127.0.0.1');
  t.teardown(() => server.close().closeAllConnections());
  await once(server, 'listening');
  do {
    [requests, fatal] = [0, fatal + 1];
    // A worker that is lost again and again is relaunched ever later.
    sc = await ownContext(t, { workers: 1, cores: 1, retries: 3 });
    const url = `http://127.0.0.1:${server.address().port}/${fatal}.csv`;
    const rejects = join(tempFolder(t), 'rejects/');
    const { rows, notes } = await readAll(sc, url, { badRows: rejects, partitions: 2 });
    t.is(rows.length, 3000 - BAD.length);
    t.regex(notes, /^2 bad rows were skipped[^\n]*$/);
    t.deepEqual(
      (await readAll(sc, rejects)).rows.map(({ line }) => line),
      BAD.map((i) => i + 2),
    );
    await sc.stop();
  } while (requests >= fatal);
  t.log(`${fatal - 1} kills`);
  t.true(fatal > 4, 'too few requests for each pass to have made one');
});
