// Damages our own fixtures at random. Every read must end in a table or a DataError, soon and in
// little memory. FUZZ_RUNS gives the number of damaged copies of each file.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import ava from 'ava';
import { DataError } from 'rdd-ts/table';
import { Random } from '#mllib/linalg/random.js';
import { ownContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';
import { fixture, linesOf, readAll } from './support.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 20);
const MAX_KILOBYTES = 1.5 * 2 ** 20;
const FIXTURES = [
  ...['plain.csv', 'plain.csv.bz2', 'plain.csv.xz', 'plain.csv.zst', 'plain.xlsx', 'zip64.zip'].map(
    (name) => `formats/${name}`,
  ),
  ...[
    'types.arrow',
    'stream.arrows',
    'big-endian.arrows',
    'polars-lz4-ints.arrow',
    'polars-zstd.arrow',
    'dec.feather',
  ].map((name) => `formats/${name}`),
  ...['typed', 'ragged', 'binary', 'zoned-times', 'decimal-ids', 'duck-u32', 'variant'].map(
    (name) => `parquet/${name}.parquet`,
  ),
  'exports/one-object.json',
];
const FILES = {
  ...Object.fromEntries(FIXTURES.map((name) => [basename(name), readFileSync(fixture(name))])),
  'a.jsonl': Buffer.from(
    linesOf(5, (i) => `{"n":${i},"t":"2024-01-0${i + 1}","v":[1,2],"o":{"s":"é\\n"}}`),
  ),
  'a.arff': Buffer.from(
    '@relation r\n@attribute n numeric\n@attribute k {a,b}\n@data\n1,a\n{0 2,1 b}\n',
  ),
  'a.libsvm': Buffer.from('1 qid:1 1:0.5 7:2\n0 qid:2 3:1e3\n'),
};

function damaged(original, random) {
  const below = (end) => Math.floor(random.next() * end);
  const bytes = Buffer.from(original);
  for (let changes = 1 + below(3); changes > 0; changes--) {
    const at = below(bytes.length);
    const kind = below(8);
    if (kind < 3) bytes[at] ^= 1 << below(8);
    else if (kind < 6) bytes[at] = [0, 0x7f, 0xff, below(256)][below(4)];
    else if (kind === 6)
      bytes.fill(Buffer.of(0xff, 0xff, 0xff, 0x7f), at, Math.min(bytes.length, at + 4));
    else
      return Buffer.concat([
        bytes.subarray(0, at + 1),
        bytes.subarray(at + 1 + below(bytes.length)),
      ]);
  }
  return bytes;
}

ava('a damaged file gives a table or a DataError', async (t) => {
  const sc = await ownContext(t, { cores: 1, memory: '512m', taskTimeout: 20_000 });
  const folder = tempFolder(t);
  const faults = [];
  for (const [name, original] of Object.entries(FILES)) {
    // The last five give equal names, a huge page, no name, a huge run, and levels of no size.
    for (const run of [...Array(RUNS).keys(), 112, 129, 205, 394, 441]) {
      const path = join(folder, `${run}-${name}`);
      writeFileSync(path, damaged(original, new Random(run)));
      await readAll(sc, path, { nested: run % 2 === 0 }).catch((error) => {
        if (!(error instanceof DataError))
          faults.push(`${run}-${name}: ${error.message.slice(0, 200)}`);
      });
    }
    const [peak] = await sc
      .range(1)
      .map(() => process.resourceUsage().maxRSS)
      .collect();
    t.true(
      Math.max(peak, process.resourceUsage().maxRSS) < MAX_KILOBYTES,
      `${name} took ${peak} kB`,
    );
  }
  t.deepEqual(faults, []);
});
