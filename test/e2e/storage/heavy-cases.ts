// The cases for every store that are too slow for `npm test`.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import ava from 'ava';
import { readTable, Table } from 'rdd-ts/mllib';
import { Random } from '#mllib/linalg/random.js';
import { writeAtomically } from '#rdd/internal/storage.js';
import { ownContext } from '../../support/context.js';
import { until } from '../../support/workers.js';

const test = ava.serial;
const CHAOS_RUNS = Number(process.env.CHAOS_RUNS ?? 2);
const CHAOS_ROWS = 60_000;

/** Files of 40 MB, which take several pieces each way. */
export function testLargeFiles(label, sc, root) {
  test(`${label}: large files arrive unchanged`, async (t) => {
    const lineOf = (i) => String(i).padStart(999, 'x');
    const text = Array.from({ length: 40_000 }, (_, i) => `${lineOf(i)}\n`).join('');
    const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');
    await sc.range(0, 40_000, 1, 1).map(lineOf).saveAsTextFile(`${root}/parts`);
    await writeAtomically(`${root}/single`, [text]);
    const digests = sc.binaryFiles(root).map(([, bytes]) => digest(bytes));
    t.deepEqual(await digests.collect(), [digest(text), digest(text)]);
    const lines = sc.textFile(root, 1);
    t.is(lines.getNumPartitions(), 3);
    t.is(await lines.map((line) => Number(line.replaceAll('x', ''))).sum(), 39_999 * 40_000);
    const [file] = await sc.files(`${root}/single`);
    t.is(String(file.read(39_999_994)), '39999\n');
  });
}

/** Kills workers at seeded moments while a partitioned table is written. */
export function testChaos(label, root) {
  test(`${label}: workers killed during a write leave exactly the right rows`, async (t) => {
    const random = new Random(1);
    const rowOf = (id) => ({ id, key: id % 3 });
    let kills = 0;
    for (let run = 0; run < CHAOS_RUNS; run++) {
      const sc = await ownContext(t, { workers: 2, cores: 1, retries: 10 });
      const schema = ['id', 'key'].map((name) => ({ name, type: 'number' }));
      const table = await Table.fromRdd(sc.range(0, CHAOS_ROWS, 1, 24).map(rowOf), schema);
      await table.count();
      const path = `${root}/${run}/`;
      let isOver = false;
      const write = table[run % 2 ? 'writeParquet' : 'writeCsv'](path, { partitionBy: 'key' });
      const ended = write.finally(() => {
        isOver = true;
      });
      for (let left = 3; left > 0; left--) {
        await Promise.race([sleep(20 + 150 * random.next()), ended]);
        const victim = sc.workers[Math.floor(random.next() * sc.workers.length)];
        if (isOver || !victim) continue;
        process.kill(victim.pid, 'SIGKILL');
        kills++;
        await until(() => !sc.workers.some(({ pid }) => pid === victim.pid));
      }
      await ended;
      const rows = (await (await readTable(sc, path)).collect()).sort((a, b) => a.id - b.id);
      t.is(rows.length, CHAOS_ROWS);
      t.true(rows.every(({ id, key }, i) => id === i && key === i % 3));
      await sc.stop();
    }
    t.log(`${CHAOS_RUNS} runs, ${kills} kills`);
    t.true(kills >= CHAOS_RUNS);
  });
}
