import test from 'ava';
import { diskArray } from '#rdd/shuffle/disk-array.js';

const rows = () => Array.from({ length: 50 }, (_, i) => ({ i }));

/** Like a buffer on disk, it makes new copies of its batches at every reading. */
function onDisk(items = rows()) {
  const buffer = {
    length: items.length,
    *[Symbol.iterator]() {
      for (let at = 0; at < items.length; at += 7) yield structuredClone(items.slice(at, at + 7));
    },
  };
  return diskArray(buffer, true);
}

function printedBy(run) {
  const { write } = process.stderr;
  let text = '';
  process.stderr.write = (chunk) => (text += chunk);
  try {
    run();
  } finally {
    process.stderr.write = write;
  }
  return text;
}

test.serial('one pass gives what an array gives, in silence', (t) => {
  const uses = [
    Object.values,
    Object.entries,
    Object.keys,
    JSON.stringify,
    (group) => ({ ...group }),
    (group) => [Array.isArray(group), Object.hasOwn(group, 49), 50 in group, group['01']],
    (group) => group.map(({ i }, at) => i - (group[at - 1]?.i ?? 0)),
    (group) => [...group].map((row) => Object.assign(row, { seen: true })),
    (group) => [].concat(group).length,
  ];
  t.is(
    printedBy(() => {
      for (const use of uses) t.deepEqual(use(onDisk()), use(rows()), String(use));
    }),
    '',
  );
});

test.serial('a change is refused by name', (t) => {
  t.throws(() => onDisk().sort(), { message: /too large for memory.*sort\(\) is not possible/ });
  t.throws(() => onDisk().push(1), { message: /push\(\)/ });
  t.throws(() => Object.assign(onDisk(), { 3: 1 }), { message: /assigning to \[3\]/ });
  const group = onDisk();
  for (const row of group) row.i = -1;
  t.throws(() => [...group], { message: /writing to its elements.*raise the memory option/ });
});

test.serial('a second pass over objects warns, and one over numbers does not', (t) => {
  const twice = (group) => t.deepEqual([...group], [...group]);
  t.is(
    printedBy(() => twice(onDisk([1, 2, 3, 4, 5, 6, 7, 8]))),
    '',
  );
  t.regex(
    printedBy(() => twice(onDisk())),
    /read more than once.*new copies/,
  );
});
