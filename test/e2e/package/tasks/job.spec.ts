// A user's test of a job. It runs under Jest, as CommonJS and as an ES module, and under Vitest.
import { basename, parse } from 'node:path';
import './settings.js';
import dayjs from 'dayjs';
import customParseFormat from 'dayjs/plugin/customParseFormat.js';
import Decimal from 'decimal.js';
import { Context, SerializationError } from 'rdd-ts';
import { KMeans, Table } from 'rdd-ts/mllib';
import { Tree } from './schemas.js';

dayjs.extend(customParseFormat);

class Scaler {
  factor = 3;
  scale(n: number): number {
    return n * this.factor;
  }
  run(context: Context): Promise<number[]> {
    return context
      .range(3)
      .map((n) => this.scale(n))
      .collect();
  }
}

let sc: Context;
beforeAll(async () => {
  sc = await Context.start({ cores: 1, progress: false, retries: 0 });
});
afterAll(() => sc.stop());

test('closures, shuffles and classes', async () => {
  const step = new Map([['by', 1]]);
  const counts = sc
    .range(4)
    .map((n) => (n + (step.get('by') ?? 0)) % 2)
    .countByValue();
  expect(await counts).toStrictEqual(
    new Map([
      [0, 2],
      [1, 2],
    ]),
  );
  expect(await new Scaler().run(sc)).toStrictEqual([0, 3, 6]);
  const [copy] = await sc
    .parallelize([{ scaler: new Scaler(), bytes: Uint8Array.of(1), at: new Date(5) }])
    .collect();
  expect(copy).toStrictEqual({ scaler: new Scaler(), bytes: Uint8Array.of(1), at: new Date(5) });
});

test('built-ins and packages', async () => {
  const paths = sc
    .parallelize(['a/b'])
    .map((path) => [basename(path), Buffer.from(path).length, typeof process.pid]);
  // Under Jest, what Node returns belongs to another context.
  const foreign = structuredClone({ parts: [parse('a/b.txt')], seen: new Map([[1, new Date(2)]]) });
  expect(
    await sc
      .parallelize([foreign])
      .map(({ parts }) => parts[0].ext + Number(foreign.seen.get(1)))
      .first(),
  ).toBe('.txt2');
  expect(await paths.first()).toStrictEqual(['b', 3, 'number']);
  expect(
    await sc
      .parallelize(['03/04/2024'])
      .map((text) => dayjs(text, 'DD/MM/YYYY').month())
      .first(),
  ).toBe(3);
  const third = await sc
    .parallelize([3])
    .map((n) => new Decimal(1).div(n))
    .first();
  expect(third).toStrictEqual(new Decimal('0.33333'));
  expect(
    await sc
      .parallelize(['oak', 'birch'])
      .filter((name) => Tree.safeParse({ name }).success)
      .collect(),
  ).toStrictEqual(['oak']);
});

test('refusals and failures', async () => {
  let total = 0;
  expect(() => sc.range(1).map((n) => (total += n))).toThrow(SerializationError);
  const failing = sc.range(1).map(() => JSON.parse('{'));
  await expect(failing.collect()).rejects.toThrow(/SyntaxError.*job\.spec\.ts:\d+/s);
});

test('mllib', async () => {
  const table = await Table.fromRdd(sc.parallelize([0, 1, 10, 11].map((x) => ({ features: [x] }))));
  const model = await new KMeans({ k: 2, seed: 1 }).fit(table);
  const clusters = (await model.transform(table).collect()).map((row) => row.prediction);
  expect(clusters).toStrictEqual([
    clusters[0],
    clusters[0],
    1 - Number(clusters[0]),
    1 - Number(clusters[0]),
  ]);
});
