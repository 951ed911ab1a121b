import test from 'ava';
import fc from 'fast-check';
import { installFastSplit } from '#rdd/worker/fast-split.js';

const builtIn = String.prototype.split;
installFastSplit();

test('the quicker split gives what the built-in one gives', (t) => {
  const text = (maxLength) =>
    fc.string({ unit: fc.constantFrom('a', ',', ' ', '\ud83d', '\ude00', 'ÿ'), maxLength });
  const subject = fc.oneof({ weight: 9, arbitrary: text(30) }, text(9).map(Object), fc.nat());
  const separator = fc.oneof(
    { weight: 9, arbitrary: text(3) },
    fc.constantFrom(undefined, null, 1, /a|(,)/, { [Symbol.split]: (all) => [typeof all] }),
  );
  const limit = fc.constantFrom(undefined, undefined, undefined, 0, 2, -1, null);
  const property = fc.property(subject, separator, limit, (self, ...args) => {
    t.deepEqual(String.prototype.split.apply(self, args), builtIn.apply(self, args));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
  t.not(String.prototype.split, builtIn);
  t.throws(() => String.prototype.split.call(null, ','), { instanceOf: TypeError });
  t.deepEqual(
    ['name', 'length'].map((key) => ''.split[key]),
    ['split', 2],
  );
  t.deepEqual(Object.keys(String.prototype), []);
});
