// Programs on which the two systems differ, with the result of each. docs/pyspark.md must have a row
// that starts with the topic.
import { readFileSync } from 'node:fs';

export const differences = [
  {
    topic: 'Random choices',
    python: 'sc.range(20, numSlices=1).sample(False, 0.3, 1).collect()',
    run: ({ sc }) => sc.range(0, 20, 1, 1).sample(false, 0.3, 1).collect(),
    theirs: [6, 9, 11, 13],
    ours: [0, 2, 10, 12, 15, 18, 19],
  },
  {
    topic: 'Hash partitions',
    python: 'sc.range(6).keyBy(lambda x: x).partitionBy(2).keys().glom().collect()',
    run: ({ sc }) =>
      sc
        .range(6)
        .keyBy((x) => x)
        .partitionBy(2)
        .keys()
        .glom()
        .collect(),
    theirs: [
      [0, 2, 4],
      [1, 3, 5],
    ],
    ours: [[1, 2, 3, 4, 5], [0]],
  },
  {
    topic: '`repartition`',
    python: 'sc.range(8, numSlices=1).repartition(2).glom().map(len).collect()',
    run: ({ sc }) =>
      sc
        .range(0, 8, 1, 1)
        .repartition(2)
        .glom()
        .map((part) => part.length)
        .collect(),
    theirs: [0, 8],
    ours: [4, 4],
  },
  {
    topic: 'Partitions of a join',
    python: 'pairs.join(other).getNumPartitions()',
    run: ({ pairs, other }) => pairs.join(other).getNumPartitions(),
    theirs: 4,
    ours: 2,
  },
  {
    topic: 'Keys of different types',
    python: 'sc.parallelize([1, True], 1).distinct().count()',
    run: ({ sc }) => sc.parallelize([1, true], 1).distinct().count(),
    theirs: 1,
    ours: 2,
  },
  {
    topic: '`NaN` as a key',
    python: 'sc.parallelize([1, 2], 1).map(lambda x: float("nan")).distinct().count()',
    run: ({ sc }) =>
      sc
        .parallelize([1, 2], 1)
        .map(() => NaN)
        .distinct()
        .count(),
    theirs: 2,
    ours: 1,
  },
  {
    topic: 'Arrays and objects as keys',
    python: 'sc.parallelize([{"a": 1}, {"a": 1}], 1).distinct().count()',
    run: ({ sc }) =>
      sc
        .parallelize([{ a: 1 }, { a: 1 }], 1)
        .distinct()
        .count(),
    theirs: 'fails',
    ours: 1,
  },
  {
    topic: '`mean` of nothing',
    python: 'none.mean()',
    run: ({ none }) => none.mean(),
    theirs: 0,
    ours: 'NaN',
  },
  {
    topic: '`pipe`',
    python: 'more.pipe("false").count(), more.pipe("sh -c \'exit 2\'").count()',
    run: async ({ more }) => [
      await more.pipe('false').count(),
      await more.pipe(['sh', '-c', 'exit 2']).count(),
    ],
    theirs: [0, 0],
    ours: 'fails',
  },
  {
    topic: '`saveAsTextFile` of pairs',
    python:
      '[sc.parallelize([("a", 1)], 1).saveAsTextFile(folder + "/their-pair"), open(folder + "/their-pair/part-00000").read()][1]',
    async run({ sc, folder }) {
      await sc.parallelize([['a', 1]], 1).saveAsTextFile(`${folder}/our-pair`);
      return readFileSync(`${folder}/our-pair/part-00000`, 'utf8');
    },
    theirs: "('a', 1)\n",
    ours: '["a",1]\n',
  },
  {
    topic: 'Paths from `wholeTextFiles`',
    python: 'sc.wholeTextFiles(folder + "/text/c.txt").keys().first().replace(folder, "/data")',
    run: async ({ sc, folder }) =>
      (await sc.wholeTextFiles(`${folder}/text/c.txt`).keys().first()).replace(folder, '/data'),
    theirs: 'file:/data/text/c.txt',
    ours: '/data/text/c.txt',
  },
  {
    topic: 'When variables are captured',
    python: '(lambda k: (lambda r: [k.append(2), r.first()][1])(more.map(lambda x: len(k))))([1])',
    run({ more }) {
      const list = [1];
      const lengths = more.map(() => list.length);
      list.push(2);
      return lengths.first();
    },
    theirs: 2,
    ours: 1,
  },
  {
    topic: 'Partitions of a text file',
    python: 'sc.textFile(folder + "/text/a.txt", 3).glom().map(len).collect()',
    run: ({ sc, folder }) =>
      sc
        .textFile(`${folder}/text/a.txt`, 3)
        .glom()
        .map((p) => p.length)
        .collect(),
    theirs: [3, 1, 1],
    ours: [2, 2, 1],
  },
  {
    topic: '`localCheckpoint`',
    python:
      '(lambda n: (lambda r: [r.localCheckpoint(), r.count(), r.count(), n.value][3])(more.map(lambda x: n.add(1))))(sc.accumulator(0))',
    async run({ sc, more }) {
      const n = sc.accumulator(0);
      const counted = more.map(() => n.add(1)).localCheckpoint();
      await counted.count();
      await counted.count();
      return n.value;
    },
    theirs: 12,
    ours: 6,
  },
];
