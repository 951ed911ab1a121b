// The RDD workloads. A result too large to compare is reduced to a count and a checksum, by a last
// step that is timed in every system and makes each of them produce every record.
import { readFileSync } from 'node:fs';
import { type PairFile, readPairs } from './files.js';
import { pairFile, textFile } from './generate.js';
import { type Answer, amount, sameNumbers, scaled, type Workload } from './workload.js';

type Pair = [number, number];

const review: Workload['review'] = (ours, other) => sameNumbers(ours, other);
const shuffle = { kind: 'shuffle', tiny: 0.002, review } as const;
const allPairs = (file: PairFile): Pair[] => readPairs(file, 0, file.rows);

function digest(terms: number[]): Answer {
  return { count: terms.length, checksum: terms.reduce((sum, term) => sum + term, 0) };
}

function digestPairs(pairs: Iterable<Pair>): Answer {
  return digest(Array.from(pairs, ([key, value]) => ((key % 1009) + 1) * value));
}

function sumByKey<Key>(pairs: [Key, number][]): Map<Key, number> {
  const sums = new Map<Key, number>();
  for (const [key, value] of pairs) sums.set(key, (sums.get(key) ?? 0) + value);
  return sums;
}

function groupByKey(pairs: Pair[]): Map<number, number[]> {
  const groups = new Map<number, number[]>();
  for (const [key, value] of pairs) groups.set(key, [...(groups.get(key) ?? []), value]);
  return groups;
}

export const firstResult: Workload = {
  name: 'first-result',
  program: 'first-result',
  kind: 'start',
  tiny: 1,
  input: () => ({}),
  title: () => 'Process start to first result',
  reference: () => ({ sum: 999 * 1000 }),
  review,
};

export const trivialJobs: Workload<{ jobs: number }> = {
  name: 'trivial-jobs',
  program: 'trivial-jobs',
  kind: 'latency',
  tiny: 0.02,
  input: (scale) => ({ jobs: scaled(1000, scale) }),
  title: ({ jobs }) => `${amount(jobs)} trivial jobs in a row`,
  reference: ({ jobs }) => ({ sum: 10 * jobs + 2 * jobs * (jobs - 1) }),
  review,
};

export const wordCount: Workload<{ path: string; bytes: number }> = {
  ...shuffle,
  name: 'word-count',
  program: 'word-count',
  input(scale) {
    const bytes = scaled(500e6, scale);
    return { path: textFile(bytes), bytes };
  },
  title: ({ bytes }) => `Word count on ${amount(bytes)}B`,
  reference({ path }) {
    const words = readFileSync(path, 'utf8').match(/[a-z]+/g) ?? [];
    const counts = [...sumByKey(words.map((word) => [word, 1]))];
    return digest(counts.map(([word, count]) => (word.length + word.charCodeAt(0)) * count));
  },
};

export const reduceByKey: Workload<PairFile & { keys: number }> = {
  ...shuffle,
  name: 'reduce-by-key',
  program: 'reduce-by-key',
  input(scale) {
    const keys = scaled(1e6, scale);
    return { ...pairFile(50 * keys, keys, 100, 1), keys };
  },
  title: ({ rows, keys }) => `reduceByKey of ${amount(rows)} pairs into ${amount(keys)} keys`,
  reference: (file) => digestPairs(sumByKey(allPairs(file))),
};

export const join: Workload<{ left: PairFile; right: PairFile }> = {
  ...shuffle,
  name: 'join',
  program: 'join',
  input(scale) {
    const rows = scaled(5e6, scale);
    return { left: pairFile(rows, rows, 100, 2), right: pairFile(rows, rows, 100, 3) };
  },
  title: ({ left, right }) => `Join of ${amount(left.rows)} with ${amount(right.rows)}`,
  reference({ left, right }) {
    const matches = groupByKey(allPairs(right));
    return digestPairs(
      allPairs(left).flatMap(([key, a]) =>
        (matches.get(key) ?? []).map((b): Pair => [key, a * 2 + b]),
      ),
    );
  },
};

export const sortByKey: Workload<PairFile> = {
  ...shuffle,
  name: 'sort-by-key',
  program: 'sort-by-key',
  input: (scale) => pairFile(scaled(10e6, scale), 2 ** 31, 100, 4),
  title: ({ rows }) => `sortByKey of ${amount(rows)}`,
  reference: (file) => ({ ...digestPairs(allPairs(file)), descents: 0 }),
};

export const pageRank: Workload<PairFile & { rounds: number }> = {
  ...shuffle,
  name: 'pagerank',
  program: 'pagerank',
  input(scale) {
    const pages = scaled(500_000, scale);
    return { ...pairFile(10 * pages, pages, pages, 5), rounds: 10 };
  },
  title: ({ rows, rounds }) => `PageRank, ${rounds} rounds on ${amount(rows)} edges`,
  reference(file) {
    const links = groupByKey(allPairs(file));
    let ranks = [...links.keys()].map((page): Pair => [page, 1]);
    for (let round = 0; round < file.rounds; round++) {
      const shares = ranks.flatMap(([page, rank]) =>
        (links.get(page) ?? []).map((target, _, all): Pair => [target, rank / all.length]),
      );
      ranks = Array.from(sumByKey(shares), ([page, sum]) => [page, 0.15 + 0.85 * sum]);
    }
    return digestPairs(ranks);
  },
};
