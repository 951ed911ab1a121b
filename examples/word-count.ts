// The ten most frequent words in text files.
//   npx rdd run examples/word-count.ts 'books/*.txt'
import { Context } from 'rdd-ts';

const files = process.argv[2] ?? 'README.md';
const minLength = 3;
const stopWords = new Set(['and', 'the', 'that', 'with']);

await using sc = await Context.start();

const top = await sc
  .textFile(files)
  .flatMap((line) => line.toLowerCase().split(/[^\p{L}\p{N}]+/u))
  .filter((word) => word.length >= minLength && !stopWords.has(word))
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .takeOrdered(10, ([word, count]) => [-count, word]);

for (const [word, count] of top) console.log(`${count}\t${word}`);
