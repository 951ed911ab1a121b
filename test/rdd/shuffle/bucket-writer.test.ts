import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import { decodeBatch, encodeBuiltPairs, encodePairs } from '#rdd/codec/batch.js';
import { ColumnBuilder } from '#rdd/codec/column-builder.js';
import { BucketWriter } from '#rdd/shuffle/bucket-writer.js';
import { segmentsOf } from '#rdd/task/block.js';
import { Task } from '#rdd/task/task.js';

const textOf = (units, maxLength) =>
  fc.string({ unit: fc.constantFrom(...units), maxLength, size: 'max' });
const FIELDS = [
  textOf('ab\0é\xff', 24),
  textOf('ab', 26),
  textOf(['a', 'b', 'c', '北', '\ud800'], 2),
  fc.integer(),
  fc.double(),
  fc.boolean(),
  fc.date({ noInvalidDate: true }),
  fc.option(fc.integer(), { freq: 10 }),
  fc.option(textOf('ab', 3), { freq: 10, nil: undefined }),
  fc.array(fc.nat(), { maxLength: 3 }),
];
const SHAPES = [
  ([a]) => a,
  ([a, b]) => [a, b],
  ([a, b, c]) => [a, b, c],
  ([x, y]) => ({ x, y }),
  ([x, y]) => ({ y, x }),
  ([x, y, z]) => ({ x, y, z }),
  ([x, y]) => ({ 7: x, ['__proto__']: y }),
  ([x, y]) => Object.assign(Object.create(null), { x, y }),
  ([x, y]) => ({ x, y: { y } }),
  () => ({}),
];
/** Makes values of one kind. */
const kind = fc
  .tuple(fc.constantFrom(...SHAPES), fc.array(fc.constantFrom(...FIELDS), { minLength: 3 }))
  .map(([shape, fields]) => fc.tuple(...fields.slice(0, 3)).map(shape));
const pairsOf = (key, value) => fc.array(fc.tuple(key, value), { maxLength: 40, size: 'max' });

function encodeBuilt(pairs, [keys, values] = [new ColumnBuilder(), new ColumnBuilder()]) {
  for (const [key, value] of pairs) {
    keys.push(key);
    values.push(value);
  }
  const bytes = encodeBuiltPairs(keys, values);
  keys.clear();
  values.clear();
  return bytes;
}

test('built columns hold what whole records do, when their shape changes and when reused', (t) => {
  const segments = fc.tuple(kind, kind, kind).chain(([key, usual, other]) => {
    const value = fc.oneof({ arbitrary: usual, weight: 40 }, { arbitrary: other, weight: 1 });
    return fc.array(pairsOf(key, value), { minLength: 1, maxLength: 3 });
  });
  const same = (all) => {
    const builders = [new ColumnBuilder(), new ColumnBuilder()];
    for (const pairs of all) {
      const whole = encodePairs(
        pairs.map(([key]) => key),
        pairs.map(([, value]) => value),
      );
      const [built, expected] = [encodeBuilt(pairs, builders), whole].map((b) => decodeBatch(b));
      assert.deepEqual(built, expected);
      // Text also shows the order of an object's keys.
      assert.equal(JSON.stringify(built), JSON.stringify(pairs));
    }
  };
  t.notThrows(() => fc.assert(fc.property(segments, same), { seed: 30, numRuns: 150 }));
});

test('a record that refers to itself keeps its cycle, and a function is named', (t) => {
  const flat = Array.from({ length: 9 }, (_, i) => [i, { id: i, next: null }]);
  const cyclic = { id: 9, next: null };
  cyclic.next = cyclic;
  const decoded = decodeBatch(encodeBuilt([...flat, [9, cyclic]]));
  t.deepEqual(decoded.slice(0, 9), flat);
  t.is(decoded[9][1].next, decoded[9][1]);
  t.throws(() => encodeBuilt([...flat, [9, { id: 9, next: () => 1 }]]), {
    message: /record\[1\]\.next .* is a function/,
  });
});

test('each bucket gets its pairs in order, whether they come sorted or mixed', (t) => {
  const task = new Task(undefined, { working: Infinity, cached: Infinity });
  const pairs = Array.from({ length: 20_000 }, (_, i) => [
    `k${i}`,
    { i, text: 'x'.repeat(i % 20) },
  ]);
  for (const bucketOf of [(i) => i % 3, (i) => 50 * Math.floor(i / 7000)]) {
    const writer = new BucketWriter(200, task);
    for (const [i, [key, value]] of pairs.entries()) writer.add(bucketOf(i), key, value);
    const block = writer.finish();
    for (const bucket of [0, 1, 2, 50, 100]) {
      const expected = pairs.filter((_, i) => bucketOf(i) === bucket);
      const found = [...task.read(segmentsOf(block, bucket))].flat();
      t.true(JSON.stringify(found) === JSON.stringify(expected));
    }
  }
});
