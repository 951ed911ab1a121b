import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import test from 'ava';
import fc from 'fast-check';
import { pack } from '#rdd/closure/pack.js';
import { unpack } from '#rdd/closure/unpack.js';
import { decodeBatch, encodeBatch, encodePairs } from '#rdd/codec/batch.js';
import { cloneValue } from '#rdd/codec/clone.js';
import { addCodec } from '#rdd/codec/custom-codecs.js';
import { EncodedPairs } from '#rdd/codec/encoded-pairs.js';
import { compareKeys, hashKey, keysEqual } from '#rdd/codec/keys.js';
import { estimateSize } from '#rdd/codec/size.js';
import { decodeStored, encodeStored } from '#rdd/codec/stored.js';

const RUNS = { seed: 1, numRuns: 200 };
const anything = fc.anything({
  withBigInt: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
  stringUnit: 'binary',
  maxDepth: 3,
});
/** Node 20 holds two invalid Dates to be different. */
const comparable = anything.filter(
  (value) =>
    isDeepStrictEqual(value, structuredClone(value)) || !fc.stringify(value).includes('Date(NaN)'),
);
const ROUTES = {
  batch: (records) => decodeBatch(encodeBatch(records)),
  stored: (records) => decodeStored(encodeStored(records)),
  closure: (records) => unpack(pack(records).bytes),
  clone: cloneValue,
};

/** Alone a value goes as a tree; five of a kind go as columns. */
function eachCopy(value, check) {
  for (const [name, route] of Object.entries(ROUTES)) {
    for (const count of [1, 5]) check(route(Array(count).fill(value)).at(-1), name);
  }
}

class Point {
  constructor(x, y) {
    this.x = x;
    this.y = y;
  }
  get norm() {
    return Math.hypot(this.x, this.y);
  }
}

for (const [name, route] of Object.entries(ROUTES)) {
  test(`random values come back unchanged: ${name}`, (t) => {
    const same = (records) => isDeepStrictEqual(route(records), records);
    t.notThrows(() => fc.assert(fc.property(fc.array(comparable), same), RUNS));
  });
}

test('random batches of one shape come back unchanged', (t) => {
  const leaves = [
    fc.integer(),
    fc.double(),
    fc.string({ unit: 'binary' }),
    fc.string(),
    fc.boolean(),
    fc.float64Array(),
    fc.int8Array(),
    fc.date({ noInvalidDate: true }),
    fc.option(fc.integer()),
  ];
  const { shape } = fc.letrec((tie) => ({
    shape: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...leaves),
      fc.array(tie('shape'), { maxLength: 3 }).map((parts) => fc.tuple(...parts)),
      tie('shape').map((item) => fc.array(item, { maxLength: 3 })),
      fc
        .tuple(tie('shape'), tie('shape'))
        .map(([a, b]) => fc.record({ a, 'b c': b }, { noNullPrototype: true })),
    ),
  }));
  const batches = shape.chain((record) => fc.array(record, { minLength: 4 }));
  t.notThrows(() =>
    fc.assert(
      fc.property(batches, (rows) => isDeepStrictEqual(ROUTES.batch(rows), rows)),
      RUNS,
    ),
  );
});

test('-0, a __proto__ key, lone surrogates and prototypes survive', (t) => {
  eachCopy(-0, (copy, route) => t.is(copy, -0, route));
  eachCopy(JSON.parse('{"__proto__": 1}'), (copy) => {
    t.deepEqual(Object.entries(copy), [['__proto__', 1]]);
    t.is(Object.getPrototypeOf(copy), Object.prototype);
  });
  for (const text of ['\ud800', '\udc00x']) {
    eachCopy(text, (copy) => t.is(copy, text));
    eachCopy({ [text]: 1 }, (copy) => t.deepEqual(Object.keys(copy), [text]));
  }
  eachCopy(new Point(3, 4), (copy, route) => t.is(copy.norm, 5, route));
});

test('typed arrays, errors and Map subclasses survive, and functions are refused', (t) => {
  const floats = new Float64Array([9, 0.1, -0, NaN]).subarray(1);
  eachCopy(floats, (copy) => t.deepEqual(copy, floats));
  const error = Object.assign(new RangeError('far', { cause: 1 }), { code: 'E_FAR' });
  eachCopy(error, (copy) => {
    t.true(copy instanceof RangeError);
    t.like(copy, { stack: error.stack, message: 'far', code: 'E_FAR', cause: 1 });
  });
  class Counter extends Map {
    total() {
      return [...this.values()].reduce((a, b) => a + b);
    }
  }
  eachCopy(new Counter(Object.entries({ a: 1, b: 2 })), (copy) => t.is(copy.total(), 3));
  t.throws(() => encodeBatch([{ rows: [1, () => 1] }]), {
    name: 'SerializationError',
    message: /^record\.rows\[1\] cannot travel.*is a function/,
  });
});

test('bytes own their buffer, and equal keys hash alike whatever their bytes', (t) => {
  const bytes = encodeBatch(['a']);
  t.is(bytes.buffer.byteLength, bytes.length);
  const moved = structuredClone(bytes, { transfer: [bytes.buffer] });
  t.deepEqual(encodeBatch(['a']), moved);
  const [a, b] = [
    { x: 0, y: NaN },
    { y: NaN, x: -0 },
  ];
  t.notDeepEqual(encodeBatch([a]), encodeBatch([b]));
  t.true(keysEqual(a, b));
  t.is(hashKey(a), hashKey(b));
  t.throws(() => decodeBatch(moved.subarray(0, -1)), { message: /cut short/ });
});

test('arrays keep named properties', (t) => {
  const named = Object.assign([1, 2], { unit: 'kW' });
  eachCopy(named, (copy, route) => t.is(copy.unit, 'kW', route));
  eachCopy(/(?<year>\d+)/.exec('in 2012'), (copy) => t.is(copy.groups.year, '2012'));
});

test('cycles survive', (t) => {
  const node = { children: [] };
  node.children.push(node, node);
  eachCopy(node, (copy, route) => t.is(copy.children[1], copy, route));
});

test('what holds hidden state is refused by name', (t) => {
  class Secret {
    #code = 1;
    code() {
      return this.#code;
    }
  }
  const cases = [
    [new Secret(), /a Secret, whose #private/],
    [Promise.resolve(), /a Promise/],
    [new WeakMap(), /a WeakMap/],
    [Symbol('mine'), /a symbol/],
    [[1].values(), /Array Iterator/],
    [new WeakRef({}), /is a WeakRef/],
  ];
  for (const [value, message] of cases) {
    t.throws(() => encodeBatch(Array(5).fill({ value })), { name: 'SerializationError', message });
  }
});

test('pairs are read and written as columns', (t) => {
  for (const count of [0, 2, 9]) {
    const pairs = Array.from({ length: count }, (_, i) => [i, i / 3]);
    const bytes = encodePairs(
      Float64Array.from(pairs, ([key]) => key),
      pairs.map(([, value]) => value),
    );
    t.deepEqual(bytes, encodeBatch(pairs));
    const { keys, values } = new EncodedPairs(bytes);
    t.deepEqual(
      Array.from(keys, (key, i) => [key, values[i]]),
      pairs,
    );
  }
});

test('shared memory is read by copy, or in place on request', (t) => {
  const blocks = [{ rows: new Float64Array(100).fill(7), name: 'é'.repeat(99) }];
  const bytes = encodeBatch(blocks);
  const shared = new Uint8Array(new SharedArrayBuffer(bytes.length + 8), 8);
  shared.set(bytes);
  t.deepEqual(decodeBatch(shared, true), blocks);
  t.is(decodeBatch(shared, true)[0].rows.buffer, shared.buffer);
  t.true(decodeBatch(shared)[0].rows.buffer instanceof ArrayBuffer);
});

test('a Proxy of an array encodes as the array', (t) => {
  for (const rows of [[1, 2, 3, 4, 5], [...'abcde'], [[1, 2]]]) {
    t.deepEqual(encodeBatch(new Proxy(rows, {})), encodeBatch(rows));
    eachCopy(rows, (copy) => t.deepEqual(copy, rows));
    t.deepEqual(ROUTES.batch(Array(5).fill(new Proxy(rows, {})))[4], rows);
  }
});

test('a key equals its copy, hashes like it, and differs from other kinds', (t) => {
  const holds = (key) => {
    const [copy] = ROUTES.batch([key]);
    return keysEqual(key, copy) && hashKey(key) === hashKey(copy);
  };
  t.notThrows(() => fc.assert(fc.property(anything, holds), RUNS));
  const distinct = [
    1,
    '1',
    1n,
    true,
    [1],
    { 0: 1 },
    new Date(1),
    new Set([1]),
    null,
    undefined,
    new Point(1, 1),
    { x: 1, y: 1 },
  ];
  for (const a of distinct) for (const b of distinct) t.is(keysEqual(a, b), a === b);
});

test('strings are ordered as their UTF-8 bytes are, and unlike kinds are refused', (t) => {
  const text = fc.string({ unit: 'binary', maxLength: 3 });
  const agrees = (a, b) =>
    Math.sign(compareKeys(a, b)) === Buffer.compare(Buffer.from(a), Buffer.from(b));
  t.notThrows(() =>
    fc.assert(fc.property(text, text, agrees), { ...RUNS, examples: [['\uffff', '😀']] }),
  );
  t.deepEqual([NaN, 10, 2n, -1].sort(compareKeys), [-1, 2n, 10, NaN]);
  t.throws(() => compareKeys(1, '1'), { message: /Cannot order 1 and '1'/ });
});

test('size estimates follow what a value holds', (t) => {
  t.true(estimateSize([1, { rows: new Float64Array(1000) }]) > 8000);
  t.true(estimateSize(Array(1000).fill('x'.repeat(100))) > 100_000);
  t.true(estimateSize([1, 2]) < 200);
});

test('records stored by the first release are still read, and still written alike', (t) => {
  const records = [
    [undefined, null, true, -0, NaN, 1.5, 2n ** 70n, 'é', '\ud800', Symbol.for('s')],
    { when: new Date(86_400_000), pattern: /a/g, link: new URL('https://example.com/') },
    new Map([[1, new Set(['a'])]]),
    [new Float32Array([1, 2]), Buffer.from('bytes'), Array.from({ length: 64 }, (_, i) => i)],
  ];
  const fixture = readFileSync(new URL('fixtures/stored-1.bin', import.meta.url));
  t.deepEqual(decodeStored(fixture), records);
  t.deepEqual(Buffer.from(encodeStored(records)), fixture);
});

test('values stored through a codec are still read, and still written alike', (t) => {
  class Point3 {
    constructor(...at) {
      this.at = at;
    }
  }
  addCodec(Point3, { name: 'Point3', encode: ({ at }) => at, decode: (at) => new Point3(...at) });
  const fixture = readFileSync(new URL('fixtures/coded-1.bin', import.meta.url));
  t.deepEqual(decodeStored(fixture), [new Point3(1, 2, 3)]);
  t.deepEqual(Buffer.from(encodeStored([new Point3(1, 2, 3)])), fixture);
});

test('text that starts with U+FEFF keeps it, as a value and as a key', (t) => {
  const marked = fc.string({ minLength: 70, maxLength: 90 }).map((text) => `\uFEFF${text}`);
  for (const text of fc.sample(marked, { seed: 1, numRuns: 10 }))
    eachCopy({ [text]: text }, (copy, route) => t.deepEqual(copy, { [text]: text }, route));
});

test('a stored instance of an unknown class keeps its fields, and its methods fail clearly', (t) => {
  class Stranger {
    name = 'x';
    greet() {}
  }
  const [copy] = decodeStored(encodeStored([new Stranger()]));
  t.is(copy.name, 'x');
  t.throws(() => copy.greet(), { message: /Stranger.greet is missing/ });
});

(globalThis.Float16Array ? test : test.skip)('a Float16Array travels', (t) => {
  const records = [Float16Array.of(0.1, -2), Float16Array.of(3, 4), { half: Float16Array.of(1) }];
  t.deepEqual(decodeBatch(encodeBatch(records)), records);
  t.deepEqual(decodeBatch(encodeBatch(records.slice(0, 2))), records.slice(0, 2));
});
