// The ten pages with the highest PageRank. Each line of the file is one link: "from to".
// Without a file, it ranks a small made-up web.
//   npx rdd run examples/pagerank.ts links.txt
import { Context } from 'rdd-ts';

const DAMPING = 0.85;
const ROUNDS = 30;
const SMALL_WEB = ['home docs', 'home blog', 'docs home', 'docs api', 'blog home', 'blog docs'];

await using sc = await Context.start();

const lines = process.argv[2] ? sc.textFile(process.argv[2]) : sc.parallelize(SMALL_WEB);
const edges = lines
  .filter((line) => line.trim() !== '' && !line.startsWith('#'))
  .map((line) => {
    const [from, to] = line.trim().split(/\s+/);
    if (to === undefined) throw new Error(`Expected "from to", and found "${line}".`);
    return [from, to];
  })
  .distinct();

// Every page with its targets, also a page that links nowhere. It is partitioned once and cached,
// so each round shuffles only the ranks.
const links = edges
  .cogroup(edges.map(([, to]) => [to, true]))
  .mapValues(([targets]) => targets)
  .cache();
const pages = await links.count();

let ranks = links.mapValues(() => 1 / pages);
for (let round = 0; round < ROUNDS; round++) {
  const received = links
    .join(ranks)
    .flatMap(([page, [targets, rank]]): [string, number][] => [
      [page, 0],
      ...targets.map((target): [string, number] => [target, (DAMPING * rank) / targets.length]),
    ])
    .reduceByKey((a, b) => a + b, links.getNumPartitions());
  // What no link passed on, through damping or a dead end, is spread over all pages.
  const rest = (1 - (await received.values().sum())) / pages;
  ranks = received.mapValues((rank) => rank + rest);
}

const top = await ranks.takeOrdered(10, ([page, rank]) => [-rank, page]);
for (const [page, rank] of top) console.log(`${rank.toFixed(4)}\t${page}`);
