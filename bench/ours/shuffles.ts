// The RDD workloads, as a user would write them. peers/ has the same in Java and in Python.
import type { Context, RDD } from 'rdd-ts';
import { CHUNK_ROWS, type PairFile, readPairs } from '../workloads/files.js';
import type { Outcome, Program } from './program.js';

function pairsOf(sc: Context, file: PairFile, partitions: number): RDD<[number, number]> {
  return sc
    .range(0, file.rows, CHUNK_ROWS, partitions)
    .flatMap((start) => readPairs(file, start, CHUNK_ROWS));
}

function weigh(key: number, value: number): number {
  return ((key % 1009) + 1) * value;
}

/** Counts and adds the terms. */
export async function digest(terms: RDD<number>): Promise<Outcome> {
  const totals = await terms.aggregate(
    { count: 0, checksum: 0 },
    (sums, term) => {
      sums.count++;
      sums.checksum += term;
      return sums;
    },
    (a, b) => ({ count: a.count + b.count, checksum: a.checksum + b.checksum }),
  );
  return { answer: () => totals };
}

export const trivialJobs: Program<{ jobs: number }> = (sc, { jobs }, partitions) => ({
  async run() {
    let sum = 0;
    for (let job = 0; job < jobs; job++) {
      sum += await sc
        .parallelize([1, 2, 3, 4], partitions)
        .map((x) => x + job)
        .reduce((a, b) => a + b);
    }
    return { answer: () => ({ sum }) };
  },
});

export const wordCount: Program<{ path: string }> = (sc, { path }, partitions) => ({
  run: () =>
    digest(
      sc
        .textFile(path, partitions)
        .flatMap((line) => line.split(' '))
        .map((word) => [word, 1])
        .reduceByKey((a, b) => a + b, partitions)
        .map(([word, count]) => (word.length + word.charCodeAt(0)) * count),
    ),
});

export const reduceByKey: Program<PairFile> = (sc, file, partitions) => ({
  run: () =>
    digest(
      pairsOf(sc, file, partitions)
        .reduceByKey((a, b) => a + b, partitions)
        .map(([key, sum]) => weigh(key, sum)),
    ),
});

export const join: Program<{ left: PairFile; right: PairFile }> = (sc, files, partitions) => ({
  run: () =>
    digest(
      pairsOf(sc, files.left, partitions)
        .join(pairsOf(sc, files.right, partitions), partitions)
        .map(([key, [a, b]]) => weigh(key, a * 2 + b)),
    ),
});

function scanSorted(pairs: Iterable<readonly [number, number]>) {
  const part = { count: 0, checksum: 0, descents: 0, first: 0, last: 0 };
  for (const [key, value] of pairs) {
    if (part.count++ === 0) part.first = key;
    if (key < part.last) part.descents++;
    part.last = key;
    part.checksum += weigh(key, value);
  }
  return part.count > 0 ? [part] : [];
}

type SortedPart<Key> = Record<'count' | 'checksum' | 'descents', number> &
  Record<'first' | 'last', Key>;

/** Adds up the partitions' scans, and counts the descents from one partition to the next too. */
export async function digestSorted<Key>(scans: RDD<SortedPart<Key>>): Promise<Outcome> {
  const parts = await scans.collect();
  const totals = { count: 0, checksum: 0, descents: 0 };
  for (const [i, { count, checksum, descents, first }] of parts.entries()) {
    totals.count += count;
    totals.checksum += checksum;
    totals.descents += descents + Number(i > 0 && first < parts[i - 1].last);
  }
  return { answer: () => totals };
}

export const sortByKey: Program<PairFile> = (sc, file, partitions) => ({
  run: () =>
    digestSorted(
      pairsOf(sc, file, partitions).sortByKey(true, partitions).mapPartitions(scanSorted),
    ),
});

export const pageRank: Program<PairFile & { rounds: number }> = (sc, file, partitions) => ({
  async run() {
    const links = pairsOf(sc, file, partitions).groupByKey(partitions).cache();
    let ranks = links.mapValues(() => 1);
    for (let round = 0; round < file.rounds; round++) {
      ranks = links
        .join(ranks, partitions)
        .flatMap(([, [targets, rank]]) =>
          targets.map((target): [number, number] => [target, rank / targets.length]),
        )
        .reduceByKey((a, b) => a + b, partitions)
        .mapValues((sum) => 0.15 + 0.85 * sum);
    }
    const outcome = await digest(ranks.map(([page, rank]) => weigh(page, rank)));
    return { ...outcome, release: () => links.unpersist() };
  },
});
