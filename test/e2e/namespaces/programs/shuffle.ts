// A job that is mostly shuffle, on the lines "KEY TEXT" of a file. It prints a digest of the result.
// With --pause it waits for stdin halfway, when the workers hold output that the rest needs.
import { createHash } from 'node:crypto';
import { Context } from 'rdd-ts';
import { pause } from '../../../support/pause.js';

const [input, output, pauses] = process.argv.slice(2);
await using sc = await Context.start(pauses ? { heartbeatTimeout: 3000 } : {});
const weights = sc.broadcast(Float64Array.from({ length: 1 << 20 }, (_, i) => Math.sin(i)));
const pairs = sc
  .textFile(input, 8)
  .flatMap((line) => {
    const [key, text] = line.split(' ');
    return [0, 1, 2, 3].map((copy) => [Number(key) * 4 + copy, text]);
  })
  .repartition(12);
const sums = pairs
  .map(([key, text]) => [key, weights.value[key] * text.length])
  .reduceByKey((a, b) => a + b, 12);
await sums.count();
if (pauses) await pause();
const sorted = pairs.join(sums, 12).sortByKey();
const digest = createHash('sha256');
let rows = 0;
for await (const row of sorted) {
  digest.update(JSON.stringify(row));
  rows++;
}
await sums.map(([key, sum]) => `${key} ${sum}`).saveAsTextFile(output);
console.log(rows, digest.digest('hex'));
