import { createHash } from 'node:crypto';
import * as os from 'node:os';
import path, { join } from 'node:path';
import test from 'ava';
import { definitionsFrom, installDefinitions } from '#rdd/closure/definitions.js';
import { pack } from '#rdd/closure/pack.js';
import { mapStack } from '#rdd/closure/stack.js';
import { setModuleTable, unpack } from '#rdd/closure/unpack.js';
import { hashKey } from '#rdd/codec/keys.js';

setModuleTable({});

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

test('pitfall 18: built-ins imported in any way', (t) => {
  const copy = send(() => [join('a', 'b'), path.sep, os.EOL, createHash]);
  t.deepEqual(copy(), ['a/b', '/', '\n', createHash]);
});

test('a stack shows the TypeScript line', (t) => {
  const here = () => new Error().stack.split('\n')[1].match(/pack\.test\.ts:\d+/)?.[0];
  const [fail, line] = [send(() => null.x), here()];
  t.true(
    mapStack(t.throws(fail).stack).includes(`pack.test.ts:${Number(line.split(':')[1]) + 1}:`),
  );
});
