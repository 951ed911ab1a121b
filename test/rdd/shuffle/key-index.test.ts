import test from 'ava';
import fc from 'fast-check';
import { compareKeys } from '#rdd/codec/keys.js';
import { GrowableColumn } from '#rdd/shuffle/growable-column.js';
import { KeyIndex, orderHash } from '#rdd/shuffle/key-index.js';
import { sortOrder } from '#rdd/shuffle/sort-order.js';

const listOf = (item, maxLength) => fc.array(item, { maxLength, size: 'max' });

test('keys get the numbers that a Map gives, through every change of table', (t) => {
  // Words that differ only in length, in their first character, or above a character's low byte.
  const word = fc
    .tuple(fc.constantFrom('', '\0', '\u0100', 'a', '\u0161', 'ÿ'), fc.nat(13), fc.nat(2))
    .map(([first, length, fill]) => first + ['\0', 'a', 'ÿ'][fill].repeat(length));
  const batch = fc.oneof(
    { weight: 6, arbitrary: listOf(fc.oneof({ weight: 9, arbitrary: word }, fc.nat(2)), 200) },
    { weight: 6, arbitrary: listOf(fc.nat(60), 50).map((keys) => Int32Array.from(keys)) },
    { weight: 6, arbitrary: listOf(fc.nat(3000), 200).map((keys) => Float64Array.from(keys)) },
    { weight: 2, arbitrary: listOf(fc.oneof(fc.nat(30_000), fc.constant(-0)), 3) },
    listOf(fc.integer(), 3),
    listOf(fc.constantFrom(1, '1', 0.5, Number.NaN, null), 3),
  );
  const property = fc.property(listOf(batch, 12), (batches) => {
    const index = new KeyIndex();
    const naive = new Map();
    for (const keys of batches) {
      const numbers = new Int32Array(keys.length + 2);
      index.addAll(keys, numbers, 2);
      for (const key of keys) if (!naive.has(key)) naive.set(key, naive.size);
      t.is(String(numbers.subarray(2)), String(Array.from(keys, (key) => naive.get(key))));
    }
    const hashes = [...naive.keys()].map((key) => orderHash(key) >>> 0);
    t.is(String(index.order()), String([...hashes.keys()].sort((a, b) => hashes[a] - hashes[b])));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('the radix sort equals a stable comparison sort', (t) => {
  const text = fc.string({
    unit: fc.constantFrom('', '\0', 'a', 'aaaa', 'þ', 'ÿ', '€', '\uffff', '😀'),
    maxLength: 6,
  });
  const keys = fc.oneof(
    ...[fc.double(), fc.double({ min: 0, max: 1, noNaN: true }), fc.nat(20), text].map((key) =>
      listOf(key, 400),
    ),
  );
  const property = fc.property(keys, fc.boolean(), (list, ascending) => {
    const column = new GrowableColumn();
    column.append(list);
    const naive = [...list.keys()].sort(
      (a, b) => (ascending ? 1 : -1) * compareKeys(list[a], list[b]),
    );
    t.is(String(sortOrder(column, ascending)), String(naive));
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});
