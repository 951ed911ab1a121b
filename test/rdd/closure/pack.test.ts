import { createHash } from 'node:crypto';
import { promises, readFileSync } from 'node:fs';
import { builtinModules, createRequire } from 'node:module';
import { Socket } from 'node:net';
import * as os from 'node:os';
import path, { join } from 'node:path';
import { env } from 'node:process';
import test from 'ava';
import { Chalk } from 'chalk';
import { distance } from 'fastest-levenshtein';
import jstat from 'jstat';
import { Matrix } from 'ml-matrix';
import PQueue from 'p-queue';
import { definitionsFrom, installDefinitions } from '#rdd/closure/definitions.js';
import { pack } from '#rdd/closure/pack.js';
import { mapStack } from '#rdd/closure/stack.js';
import { setModuleTable, unpack } from '#rdd/closure/unpack.js';
import { hashKey } from '#rdd/codec/keys.js';

setModuleTable({});

const lines = readFileSync(new URL(import.meta.url), 'utf8').split('\n');
const lineOf = (mark) => lines.findIndex((line) => line.endsWith(`// the ${mark} mark`)) + 1;

/** The copy that a task thread would get. */
function send(value) {
  const { bytes } = pack(value);
  installDefinitions(definitionsFrom(0));
  return unpack(bytes);
}

test('variables, helpers and recursion travel, as a snapshot', (t) => {
  let factor = 2;
  const even = (n) => n === 0 || odd(n - 1);
  const odd = (n) => n !== 0 && even(n - 1);
  const copy = send((n) => (even(n) ? n * factor : 0));
  factor = 3;
  t.deepEqual([copy(4), copy(5)], [8, 0]);
});

test('classes travel with their parents and static fields', (t) => {
  const unit = 'cm';
  class Shape {
    static made = 7;
    describe() {
      return `${this.area()} ${unit}`;
    }
  }
  class Square extends Shape {
    constructor(side) {
      super();
      this.side = side;
    }
    area() {
      return this.side ** 2;
    }
  }
  const small = new Square(2);
  const copy = send(() => [
    small.describe(),
    new Square(3).describe(),
    small instanceof Shape,
    Square.made,
  ]);
  t.deepEqual(copy(), ['4 cm', '9 cm', true, 7]);
});

test('exports of this package travel by reference', (t) => {
  t.is(send(() => hashKey)(), hashKey);
});

test('built-ins imported in any way', (t) => {
  const copy = send(() => [join('a', 'b'), path.sep, os.EOL, createHash]);
  t.is(send(() => promises.readFile)(), promises.readFile);
  t.deepEqual(copy(), ['a/b', '/', '\n', createHash]);
});

test('a refusal gives the path of the variable and the line', (t) => {
  const config = { db: { socket: new Socket() } };
  const query = () => config.db.socket; // the first mark
  const { message } = t.throws(() => pack((row) => query(row)), { name: 'SerializationError' });
  t.true(
    message.startsWith(`config.db.socket, captured at pack.test.ts:${lineOf('first')},`),
    message,
  );
  t.regex(message, /is a Socket.*create it inside the task.*\n {2}reached through query/);
});

test('Maps, getters, typeof of an undeclared name, and shared variables', (t) => {
  const prices = new Map([['tea', { cost: 2 }]]);
  t.is(send((name) => prices.get(name).cost)('tea'), 2);

  const lazy = {
    reads: 0,
    get next() {
      return ++this.reads;
    },
  };
  const read = send(() => lazy.next);
  t.deepEqual([lazy.reads, read(), read()], [0, 1, 2]);

  t.is(send(() => typeof neverDeclared)(), 'undefined');

  const seen = [];
  const [add, count] = send([(x) => seen.push(x), () => seen.length]);
  add(1);
  t.deepEqual([count(), seen.length], [1, 0]);
});

test('bound functions work, and so do #private fields of objects made in the task', (t) => {
  const scale = function (by, x) {
    return this.base + by * x;
  }.bind({ base: 1 }, 2);
  t.is(send(scale)(3), 7);
  class Tally {
    #count = 0;
    add() {
      return ++this.#count;
    }
  }
  t.is(send(() => new Tally().add())(), 1);
  const tally = new Tally();
  t.throws(() => pack(() => tally.add()), {
    message: /^tally, .*#private fields.*Use ordinary fields/,
  });
});

test("an arrow's this travels, and a write to it or to a variable is refused", async (t) => {
  class Job {
    constructor(limit) {
      this.limit = limit;
    }
    isAbove = (x) => x > this.limit;
    isBelow(x) {
      return x < this.limit;
    }
    run(x) {
      return send(async () => this.isBelow(x))();
    }
    filter() {
      return (x) => this.isBelow(x);
    }
    count() {
      return pack(() => this.limit++);
    }
  }
  const low = new Job(3);
  t.true(send(low.filter())(2));
  const high = new Job(9);
  t.deepEqual([await low.run(5), await high.run(5)], [false, true]);
  t.deepEqual([send(low.isAbove)(5), send(high.isAbove)(5)], [true, false]);
  t.deepEqual([send(low.filter())(5), send(high.filter())(5)], [false, true]);
  t.throws(() => low.count(), { message: /^this, .*is assigned in a task/ });
  low.limit = new Socket();
  t.throws(() => low.run(1), { message: /^this.limit, .*is a Socket/ });
  let model = null;
  t.throws(() => pack(() => (model ??= [])), { message: /^model, .*const model = sc\.lazy/ });
  t.is(high.limit, 9);
  let total = 0;
  t.throws(() => pack((x) => (total += x)), {
    message: /^total, .*is assigned in a task.*accumulator/,
  });
});

test('a class whose static field changes is sent again, and its instances stay its own', (t) => {
  class Rate {
    static percent = 1;
    of(x) {
      return x * Rate.percent;
    }
  }
  const before = send(new Rate());
  Rate.percent = 2;
  const [after, isRate] = send([new Rate(), (x) => x instanceof Rate]);
  t.deepEqual([before.of(10), after.of(10), isRate(before)], [10, 20, true]);
});

test('methods, generators, old-style constructors and borrowed built-ins travel', async (t) => {
  const { splice } = Array.prototype;
  const tools = {
    *pair(x) {
      yield* [x, x];
    },
    async cut(items) {
      return splice.call(items, 1);
    },
  };
  function Box(value) {
    this.value = value;
  }
  Box.prototype.open = function () {
    return this.value;
  };
  t.deepEqual(await send(() => tools.cut([...tools.pair(new Box(4).open())]))(), [4]);
});

test('a stack shows the TypeScript line', (t) => {
  const fail = send((row) => {
    return row.missing.field; // the second mark
  });
  t.true(mapStack(t.throws(() => fail({})).stack).includes(`pack.test.ts:${lineOf('second')}:`));
});

test('packages travel through exports maps, as ES modules and as CommonJS', async (t) => {
  const functions = [
    () => distance('kitten', 'sitting'),
    () => new Chalk({ level: 1 }).red('x'),
    () => jstat.normal.cdf(1, 0, 1),
    () => new Matrix([[1, 2]]).add(1).to2DArray(),
    () => new PQueue().add(() => 4),
    async () => (await import('csv-parse/sync')).parse('a,b\n1,2'),
  ];
  for (const fn of functions) t.deepEqual(await send(fn)(), await fn());
  t.not(send(() => distance)(), distance);
});

test('a package is sent once', (t) => {
  send(() => distance);
  const count = definitionsFrom(0).length;
  t.true(pack(() => distance('a', 'b')).bytes.length < 300);
  t.is(definitionsFrom(0).length, count);
});

test('what a package made and cannot be copied is refused under the name that the user gave it', (t) => {
  const queue = new PQueue();
  t.throws(() => pack(() => queue.size), {
    message: /^queue, captured at .*made by the package p-queue/,
  });
  t.throws(() => pack(() => import('no-such-package')), {
    message: /'no-such-package'.*is not installed/,
  });
});

test('a variable that is declared below the function is refused, and one that is undefined is not', (t) => {
  const absent = undefined;
  t.is(send(() => absent)(), undefined);
  t.throws(() => pack((x) => x * later), { message: /^later, .*has no value yet/ });
  const later = 2;
});

test('views of one buffer still share it, and an array keeps its named properties', (t) => {
  const float = new Float64Array(1);
  const high = new Uint32Array(float.buffer, 4);
  const bits = send((x) => {
    float[0] = x;
    return high[0];
  });
  t.is(bits(1), 0x3ff00000);
  const rows = Object.assign(Array(100).fill(0), { columns: ['a'] });
  t.deepEqual(send(() => [[], rows.columns])(), [[], ['a']]);
  const window = new Float64Array(100_000).subarray(5, 7);
  t.true(pack(() => window).bytes.length < 300);
});

test("reading an arrow's this runs none of its code, whatever its parameters are", (t) => {
  const ran = [];
  const note = () => ran.push('ran') * 0;
  function arrows() {
    return [
      (x) => note() + this.k + x.length,
      ([a, b]) => note() + this.k + a + b,
      ({ length }) => note() + this.k + length,
      (x, more = note()) => this.k + x.length + more,
      async ([a]) => note() + this.k + a,
      (...all) => [0].map(() => this.k + all.length + note())[0],
    ];
  }
  const [first, second] = [{ k: 10 }, { k: 200 }].map((self) => arrows.call(self).map(send));
  t.deepEqual(ran, []);
  return Promise.all([...first, ...second].map((fn) => fn([1, 2]))).then((results) =>
    t.deepEqual(results, [12, 13, 12, 12, 11, 11, 202, 203, 202, 202, 201, 201]),
  );
});

test('no export of a built-in module is copied from the driver', (t) => {
  const load = createRequire(import.meta.url);
  process.env.RDD_TEST_KEY = 'a key of the driver';
  const copied = builtinModules
    .filter((name) => !/^(_|sys|punycode|wasi|trace_events|domain|repl)/.test(name))
    .flatMap((name) =>
      Object.entries(Object.getOwnPropertyDescriptors(load(`node:${name.replace('node:', '')}`)))
        .filter(([key, { value }]) => Object(value) === value && !key.startsWith('_'))
        .filter(([, { value }]) => value !== process.argv && send(() => value)() !== value)
        .map(([key]) => `${name}.${key}`),
    );
  t.deepEqual(copied, []);
  const settings = { variables: process.env };
  t.false(Buffer.from(pack(() => [env, settings]).bytes).includes(process.env.RDD_TEST_KEY));
});
