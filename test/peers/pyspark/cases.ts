// Each case is one program in both languages. `name` starts with the operators that it checks.
import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { TaskContext } from 'rdd-ts';

const digits = [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8];
const entries = (text) => text.split(' ').map((entry) => [entry[0], Number(entry.slice(1))]);

/** The records and partition count of the RDDs that every case may use. */
export const inputs = {
  nums: [digits, 3],
  more: [[5, 7, 7, 9, 10, 3], 2],
  words: [['pear', 'Fig', 'äpple', '', 'fig', '😀', '\uffff', 'pear'], 2],
  pairs: [entries('b1 a2 c3 a4 b5 a6 d7 a2'), 2],
  other: [entries('a10 e20 a30 c40'), 2],
  none: [[], 2],
};

export const cases = [];
const add = (a, b) => a + b;

/** The results must be equal, in order. */
const same = (name, python, run) => cases.push({ name, python, run });
/** Neither system promises an order, so the outer list is compared as a multiset. */
const anyOrder = (name, python, run) => cases.push({ name, python, run, anyOrder: true });
/** Both must fail. */
const fails = (name, python, run) => cases.push({ name, python, run, fails: true });

// Sources
same('parallelize glom collect', 'nums.glom().collect()', ({ nums }) => nums.glom().collect());
same('range: downwards', 'sc.range(10, -3, -3, 2).glom().collect()', ({ sc }) =>
  sc.range(10, -3, -3, 2).glom().collect(),
);
same('range: one argument', 'sc.range(4).collect()', ({ sc }) => sc.range(4).collect());
same(
  'emptyRDD getNumPartitions',
  '[sc.emptyRDD().collect(), sc.emptyRDD().getNumPartitions()]',
  async ({ sc }) => [await sc.emptyRDD().collect(), sc.emptyRDD().getNumPartitions()],
);
same('union', 'sc.union([nums.union(more), nums]).glom().collect()', ({ sc, nums, more }) =>
  sc
    .union([nums.union(more), nums])
    .glom()
    .collect(),
);
for (const [what, path] of [
  ['splits', 'text/a.txt'],
  ['gzip', 'text/b.txt.gz'],
]) {
  same(`textFile: ${what}`, `sc.textFile(folder + "/${path}", 5).collect()`, ({ sc, folder }) =>
    sc.textFile(`${folder}/${path}`, 5).collect(),
  );
}
for (const path of ['text', 'text/*.txt']) {
  anyOrder(`textFile: ${path}`, `sc.textFile(folder + "/${path}").collect()`, ({ sc, folder }) =>
    sc.textFile(`${folder}/${path}`).collect(),
  );
}
fails('textFile: missing', 'sc.textFile(folder + "/missing").count()', ({ sc, folder }) =>
  sc.textFile(`${folder}/missing`).count(),
);
anyOrder(
  'wholeTextFiles',
  'sc.wholeTextFiles(folder + "/text").map(lambda p: (p[0].split("/")[-1], p[1])).collect()',
  ({ sc, folder }) =>
    sc
      .wholeTextFiles(`${folder}/text`)
      .map(([path, text]) => [basename(path), text])
      .collect(),
);
anyOrder('binaryFiles', 'sc.binaryFiles(folder + "/text").values().collect()', ({ sc, folder }) =>
  sc.binaryFiles(`${folder}/text`).values().collect(),
);
same(
  'saveAsObjectFile objectFile',
  '[pairs.saveAsPickleFile(folder + "/their-objects"), sorted(sc.pickleFile(folder + "/their-objects").collect())][1]',
  async ({ sc, pairs, folder }) => {
    await pairs.saveAsObjectFile(`${folder}/our-objects`);
    return (await sc.objectFile(`${folder}/our-objects`).collect()).sort();
  },
);
same(
  'saveAsTextFile',
  '[words.saveAsTextFile(folder + "/their-text"), [(n, ' +
    'open(f"{folder}/their-text/{n}", encoding="utf8").read()) for n in ' +
    'sorted(__import__("os").listdir(folder + "/their-text")) if n[0] != "."]][1]',
  async ({ words, folder }) => {
    await words.saveAsTextFile(`${folder}/our-text`);
    return readdirSync(`${folder}/our-text`)
      .sort()
      .map((name) => [name, readFileSync(`${folder}/our-text/${name}`, 'utf8')]);
  },
);
fails(
  'saveAsTextFile: over a folder',
  'words.saveAsTextFile(folder + "/text")',
  ({ words, folder }) => words.saveAsTextFile(`${folder}/text`),
);

// Narrow
same(
  'map filter flatMap',
  'nums.map(lambda x: x + 1).filter(lambda x: x % 2 == 0).flatMap(lambda x: [x, -x]).collect()',
  ({ nums }) =>
    nums
      .map((x) => x + 1)
      .filter((x) => x % 2 === 0)
      .flatMap((x) => [x, -x])
      .collect(),
);
same('mapPartitions', 'nums.mapPartitions(lambda xs: [sum(xs)]).collect()', ({ nums }) =>
  nums.mapPartitions((xs) => [[...xs].reduce(add)]).collect(),
);
same(
  'mapPartitionsWithIndex',
  'nums.mapPartitionsWithIndex(lambda i, xs: [(i, list(xs), ' +
    'TaskContext.get().partitionId(), TaskContext.get().attemptNumber())]).collect()',
  ({ nums }) =>
    nums
      .mapPartitionsWithIndex((i, xs) => [
        [i, [...xs], TaskContext.get().partitionId, TaskContext.get().attemptNumber],
      ])
      .collect(),
);
same('mapAsync', 'nums.map(lambda x: x * 2).collect()', ({ nums }) =>
  nums
    .mapAsync((x) => new Promise((done) => setTimeout(done, x, x * 2)), { concurrency: 3 })
    .collect(),
);
same(
  'mapValues flatMapValues',
  'pairs.mapValues(lambda v: v % 3).flatMapValues(lambda v: [v] * v).collect()',
  ({ pairs }) =>
    pairs
      .mapValues((v) => v % 3)
      .flatMapValues((v) => Array(v).fill(v))
      .collect(),
);
same('keyBy', 'nums.keyBy(lambda x: x % 2).collect()', ({ nums }) =>
  nums.keyBy((x) => x % 2).collect(),
);
same('keys values zip', 'pairs.values().zip(pairs.keys()).collect()', ({ pairs }) =>
  pairs.values().zip(pairs.keys()).collect(),
);
fails('zip: unequal partition counts', 'nums.zip(more).collect()', ({ nums, more }) =>
  nums.zip(more).collect(),
);
fails(
  'zip: unequal lengths',
  'pairs.zip(pairs.filter(lambda p: p[1] > 2)).collect()',
  ({ pairs }) => pairs.zip(pairs.filter(([, v]) => v > 2)).collect(),
);
same('zipWithIndex', 'nums.filter(lambda x: x > 2).zipWithIndex().collect()', ({ nums }) =>
  nums
    .filter((x) => x > 2)
    .zipWithIndex()
    .collect(),
);
same('zipWithUniqueId', 'nums.zipWithUniqueId().collect()', ({ nums }) =>
  nums.zipWithUniqueId().collect(),
);
same(
  'coalesce',
  '[nums.coalesce(2).glom().collect(), nums.coalesce(9).getNumPartitions(), nums.coalesce(9, True).getNumPartitions()]',
  async ({ nums }) => [
    await nums.coalesce(2).glom().collect(),
    nums.coalesce(9).getNumPartitions(),
    nums.coalesce(9, true).getNumPartitions(),
  ],
);
anyOrder('cartesian', 'more.cartesian(other).collect()', ({ more, other }) =>
  more.cartesian(other).collect(),
);
same('pipe', 'words.pipe("tr a-z A-Z").collect()', ({ words }) =>
  words.pipe('tr a-z A-Z').collect(),
);
same('pipe: environment', 'more.pipe("printenv UNIT", {"UNIT": "kW"}).collect()', ({ more }) =>
  more.pipe('printenv UNIT', { UNIT: 'kW' }).collect(),
);

// The generators differ, so these compare what must hold of any sample.
same(
  'sample',
  '[900 < sc.range(10000).sample(False, 0.1, 1).count() < 1100, 19000 < ' +
    'sc.range(10000).sample(True, 2.0, 1).count() < 21000, nums.sample(False, 1.0, ' +
    '1).collect()]',
  async ({ sc, nums }) => [
    Math.abs((await sc.range(0, 10000).sample(false, 0.1, 1).count()) - 1000) < 100,
    Math.abs((await sc.range(0, 10000).sample(true, 2, 1).count()) - 20000) < 1000,
    await nums.sample(false, 1, 1).collect(),
  ],
);
same(
  'sampleByKey',
  'pairs.sampleByKey(False, {"a": 1.0, "b": 0.0, "c": 1.0, "d": 0.0}, 1).collect()',
  ({ pairs }) => pairs.sampleByKey(false, new Map(entries('a1 b0 c1 d0')), 1).collect(),
);
same(
  'randomSplit',
  '(lambda parts: [round(parts[0].count() / 500), sorted(sc.union(parts).collect()) == ' +
    'list(range(2000))])(sc.range(2000).randomSplit([3, 1], 1))',
  async ({ sc }) => {
    const parts = sc.range(0, 2000).randomSplit([3, 1], 1);
    const all = (await sc.union(parts).collect()).sort((a, b) => a - b);
    return [
      Math.round((await parts[0].count()) / 500),
      all.length === 2000 && all.every((x, i) => x === i),
    ];
  },
);
same(
  'takeSample',
  '[sorted(nums.takeSample(False, 99, 1)), len(nums.takeSample(True, 99, 1)), len(nums.takeSample(False, 4, 1))]',
  async ({ nums }) => [
    (await nums.takeSample(false, 99, 1)).sort(),
    (await nums.takeSample(true, 99, 1)).length,
    (await nums.takeSample(false, 4, 1)).length,
  ],
);

// Wide
anyOrder('reduceByKey', 'pairs.reduceByKey(add).collect()', ({ pairs }) =>
  pairs.reduceByKey(add).collect(),
);
anyOrder('foldByKey', 'pairs.foldByKey(100, add).collect()', ({ pairs }) =>
  pairs.foldByKey(100, add).collect(),
);
anyOrder(
  'aggregateByKey',
  'pairs.aggregateByKey([], lambda a, v: a + [v], lambda a, b: a + ["|"] + b).collect()',
  ({ pairs }) =>
    pairs
      .aggregateByKey(
        [],
        (a, v) => [...a, v],
        (a, b) => [...a, '|', ...b],
      )
      .collect(),
);
anyOrder(
  'combineByKey',
  'pairs.combineByKey(str, lambda a, v: f"{a}+{v}", lambda a, b: f"{a}|{b}").collect()',
  ({ pairs }) =>
    pairs
      .combineByKey(
        String,
        (a, v) => `${a}+${v}`,
        (a, b) => `${a}|${b}`,
      )
      .collect(),
);
anyOrder('groupByKey', 'pairs.groupByKey().collect()', ({ pairs }) => pairs.groupByKey().collect());
anyOrder('groupBy: tuple keys', 'nums.groupBy(lambda x: (x % 2, x > 4)).collect()', ({ nums }) =>
  nums.groupBy((x) => [x % 2, x > 4]).collect(),
);
for (const name of [
  'cogroup',
  'join',
  'leftOuterJoin',
  'rightOuterJoin',
  'fullOuterJoin',
  'subtractByKey',
]) {
  anyOrder(name, `pairs.${name}(other, 2).collect()`, ({ pairs, other }) =>
    pairs[name](other, 2).collect(),
  );
}
anyOrder('distinct', 'pairs.distinct().collect()', ({ pairs }) => pairs.distinct().collect());
for (const name of ['intersection', 'subtract']) {
  anyOrder(name, `nums.${name}(more).collect()`, ({ nums, more }) => nums[name](more).collect());
}
same(
  'partitionBy: custom',
  'nums.keyBy(lambda x: x).partitionBy(3, lambda k: k - 4).glom().collect()',
  ({ nums }) =>
    nums
      .keyBy((x) => x)
      .partitionBy(3, (k) => k - 4)
      .glom()
      .collect(),
);
anyOrder(
  'partitionBy: hash',
  'pairs.partitionBy(3).glom().flatMap(lambda part: {k for k, _ in part}).collect()',
  ({ pairs }) =>
    pairs
      .partitionBy(3)
      .glom()
      .flatMap((part) => new Set(part.map(([k]) => k)))
      .collect(),
);
same(
  'repartition',
  '[sorted(nums.repartition(2).collect()), nums.repartition(2).getNumPartitions()]',
  async ({ nums }) => [
    (await nums.repartition(2).collect()).sort(),
    nums.repartition(2).getNumPartitions(),
  ],
);
same('sortByKey', 'pairs.sortByKey().collect()', ({ pairs }) => pairs.sortByKey().collect());
same('sortByKey: descending', 'pairs.sortByKey(False, 3).collect()', ({ pairs }) =>
  pairs.sortByKey(false, 3).collect(),
);
same(
  'sortByKey: key function',
  'nums.keyBy(lambda x: x).sortByKey(True, 2, lambda k: k % 3).collect()',
  ({ nums }) =>
    nums
      .keyBy((x) => x)
      .sortByKey(true, 2, (k) => k % 3)
      .collect(),
);
same('sortBy: code points', 'words.sortBy(lambda w: w).collect()', ({ words }) =>
  words.sortBy((w) => w).collect(),
);
same('sortBy: tuples', 'pairs.sortBy(lambda p: (p[1] % 2, p[0]), False).collect()', ({ pairs }) =>
  pairs.sortBy(([k, v]) => [v % 2, k], false).collect(),
);
same(
  'repartitionAndSortWithinPartitions',
  'nums.keyBy(lambda x: x).repartitionAndSortWithinPartitions(2, lambda k: k % 2, False).glom().collect()',
  ({ nums }) =>
    nums
      .keyBy((x) => x)
      .repartitionAndSortWithinPartitions(2, (k) => k % 2, false)
      .glom()
      .collect(),
);

// Actions
for (const name of [
  'count',
  'first',
  'isEmpty',
  'min',
  'max',
  'sum',
  'mean',
  'variance',
  'stdev',
  'sampleVariance',
  'sampleStdev',
]) {
  same(name, `nums.${name}()`, ({ nums }) => nums[name]());
}
for (const name of ['count', 'isEmpty', 'sum', 'variance']) {
  same(`${name}: empty`, `none.${name}()`, ({ none }) => none[name]());
}
for (const name of ['first', 'max'])
  fails(`${name}: empty`, `none.${name}()`, ({ none }) => none[name]());
fails('reduce: empty', 'none.reduce(add)', ({ none }) => none.reduce(add));
same(
  'min max: key function',
  '[nums.min(lambda x: x % 3), nums.max(lambda x: x % 3)]',
  async ({ nums }) => [await nums.min((x) => x % 3), await nums.max((x) => x % 3)],
);
same('reduce', 'words.reduce(add)', ({ words }) => words.reduce(add));
same('treeReduce', 'nums.treeReduce(add, 3)', ({ nums }) => nums.treeReduce(add, 3));
same('fold', 'nums.fold(100, add)', ({ nums }) => nums.fold(100, add));
same(
  'aggregate',
  'nums.aggregate("z", lambda a, x: a + str(x), lambda a, b: a + "|" + b)',
  ({ nums }) => nums.aggregate('z', add, (a, b) => `${a}|${b}`),
);
same('treeAggregate', 'nums.treeAggregate(0, lambda a, x: a + x * x, add, 2)', ({ nums }) =>
  nums.treeAggregate(0, (a, x) => a + x * x, add, 2),
);
for (const name of ['take', 'top', 'takeOrdered']) {
  same(name, `[nums.${name}(n) for n in (0, 5, 99)]`, ({ nums }) =>
    Promise.all([0, 5, 99].map((n) => nums[name](n))),
  );
}
same(
  'top takeOrdered: ties',
  '[nums.top(5, lambda x: x % 3), nums.takeOrdered(5, lambda x: x % 3)]',
  async ({ nums }) => [await nums.top(5, (x) => x % 3), await nums.takeOrdered(5, (x) => x % 3)],
);
same(
  'lookup',
  '[pairs.lookup("a"), pairs.sortByKey().lookup("b"), pairs.lookup("z")]',
  async ({ pairs }) => [
    await pairs.lookup('a'),
    await pairs.sortByKey().lookup('b'),
    await pairs.lookup('z'),
  ],
);
for (const name of ['collectAsMap', 'countByKey', 'countByValue']) {
  anyOrder(name, `pairs.${name}()`, ({ pairs }) => pairs[name]());
}
same(
  'countApproxDistinct',
  'abs(sc.range(5000).map(lambda x: x % 1000).countApproxDistinct(0.02) - 1000) < 60',
  async ({ sc }) =>
    Math.abs(
      (await sc
        .range(0, 5000)
        .map((x) => x % 1000)
        .countApproxDistinct(0.02)) - 1000,
    ) < 60,
);
same(
  'stats',
  '(lambda s: [s.count(), s.mean(), s.sum(), float(s.min()), float(s.max()), float(s.stdev()), s.variance()])(nums.stats())',
  async ({ nums }) => {
    const s = await nums.stats();
    return [s.count, s.mean, s.sum, s.min, s.max, s.stdev, s.variance];
  },
);
same(
  'histogram',
  '[nums.histogram(3), nums.histogram([2, 5, 8]), sc.parallelize([7, 7]).histogram(4)]',
  async ({ sc, nums }) => [
    await nums.histogram(3),
    await nums.histogram([2, 5, 8]),
    await sc.parallelize([7, 7]).histogram(4),
  ],
);
same('toLocalIterator', 'nums.toLocalIterator()', async ({ nums }) => {
  const all = [];
  for await (const x of nums.toLocalIterator()) all.push(x);
  return all;
});
same(
  'foreach accumulator',
  '(lambda total: [nums.foreach(lambda x: total.add(x)), total.value][1])(sc.accumulator(10))',
  async ({ sc, nums }) => {
    const total = sc.accumulator(10);
    await nums.foreach((x) => total.add(x));
    return total.value;
  },
);
same(
  'foreachPartition',
  '(lambda path: [nums.foreachPartition(lambda xs: open(path, "a").write(f"{sum(xs)} ' +
    '")), sorted(open(path).read().split())][1])(folder + "/their-sums")',
  async ({ nums, folder }) => {
    const path = `${folder}/our-sums`;
    await nums.foreachPartition((xs) => appendFileSync(path, `${[...xs].reduce(add)} `));
    return readFileSync(path, 'utf8').trim().split(' ').sort();
  },
);

// Persistence, sharing and jobs. An accumulator shows how often the records were computed.
const counted = (python, call) => [
  `(lambda n: (lambda r: [r.${python}, r.collect(), r.collect(), n.value][1:])(nums.map(lambda x: n.add(1) or x)))(sc.accumulator(0))`,
  async ({ sc, nums }) => {
    const n = sc.accumulator(0);
    const rdd = nums.map((x) => n.add(1) ?? x);
    call(rdd);
    return [await rdd.collect(), await rdd.collect(), n.value];
  },
];
same('cache', ...counted('cache()', (rdd) => rdd.cache()));
same('persist: disk', ...counted('persist(StorageLevel.DISK_ONLY)', (rdd) => rdd.persist('disk')));
same(
  'persist: both',
  ...counted('persist(StorageLevel.MEMORY_AND_DISK)', (rdd) => rdd.persist('memory-and-disk')),
);
same('unpersist', ...counted('cache().unpersist()', (rdd) => rdd.cache().unpersist()));
same(
  'getStorageLevel',
  '[r.getStorageLevel() == StorageLevel.DISK_ONLY for r in [nums.filter(bool), nums.filter(bool).persist(StorageLevel.DISK_ONLY)]]',
  ({ nums }) =>
    [nums.filter(Boolean), nums.filter(Boolean).persist('disk')].map(
      (rdd) => rdd.getStorageLevel() === 'disk',
    ),
);
same('localCheckpoint', ...counted('localCheckpoint()', (rdd) => rdd.localCheckpoint()));
same('checkpoint', ...counted('cache().checkpoint()', (rdd) => rdd.cache().checkpoint()));
same('setName toDebugString', 'b"digits" in nums.setName("digits").toDebugString()', ({ nums }) =>
  nums.setName('digits').toDebugString().includes('digits'),
);
same(
  'broadcast',
  '(lambda b: pairs.map(lambda p: b.value.get(p[0], 0)).collect())(sc.broadcast({"a": 1}))',
  ({ sc, pairs }) => {
    const table = sc.broadcast(new Map([['a', 1]]));
    return pairs.map(([key]) => table.value.get(key) ?? 0).collect();
  },
);
same(
  'concurrent jobs',
  'ThreadPoolExecutor(2).map(lambda r: r.sum(), [nums, more])',
  ({ nums, more }) => Promise.all([nums.sum(), more.sum()]),
);
fails(
  'cancellation',
  'cancelled(lambda: sc.range(1, numSlices=1).map(lambda x: time.sleep(20)).count())',
  ({ sc }) =>
    sc
      .range(0, 1)
      .mapAsync(() => new Promise((done) => setTimeout(done, 20_000)))
      .count({ signal: AbortSignal.timeout(50) }),
);

anyOrder(
  'groupWith',
  'pairs.groupWith(other, pairs).mapValues(lambda groups: [list(g) for g in groups]).collect()',
  ({ pairs, other }) => pairs.groupWith(other, pairs).collect(),
);
anyOrder(
  'reduceByKeyLocally',
  'list(pairs.reduceByKeyLocally(lambda a, b: a + b).items())',
  ({ pairs }) => pairs.reduceByKeyLocally(add),
);
same('runJob', 'sc.runJob(nums, lambda part: [sum(part)], [2, 0])', ({ sc, nums }) =>
  sc.runJob(nums, (part) => [[...part].reduce(add)], [2, 0]),
);
same(
  'id getCheckpointFile isLocallyCheckpointed',
  '(lambda r: [r.id() > nums.id(), r.isLocallyCheckpointed(), ' +
    'r.localCheckpoint() or r.isLocallyCheckpointed(), ' +
    'r.getCheckpointFile()])(nums.filter(bool))',
  ({ nums }) => {
    const rdd = nums.filter(Boolean);
    return [
      rdd.id() > nums.id(),
      rdd.isLocallyCheckpointed(),
      rdd.localCheckpoint().isLocallyCheckpointed(),
      rdd.getCheckpointFile(),
    ];
  },
);
same(
  'isCheckpointed name',
  '(lambda r: [r.name(), r.isCheckpointed(), r.setName("x").name(), r.checkpoint() or r.count(), r.isCheckpointed()])(nums.filter(bool))',
  async ({ nums }) => {
    const rdd = nums.filter(Boolean);
    return [
      rdd.name(),
      rdd.isCheckpointed(),
      rdd.setName('x').name(),
      await rdd.checkpoint().count(),
      rdd.isCheckpointed(),
    ];
  },
);
same('parallelize: uneven parts', 'sc.parallelize(list(range(7)), 3).glom().collect()', ({ sc }) =>
  sc.parallelize([0, 1, 2, 3, 4, 5, 6], 3).glom().collect(),
);
same('parallelize: more parts than items', 'sc.parallelize([1, 2], 5).glom().collect()', ({ sc }) =>
  sc.parallelize([1, 2], 5).glom().collect(),
);
same(
  'textFile: byte-order mark',
  'sc.textFile(folder + "/marked.txt").collect()',
  ({ sc, folder }) => sc.textFile(`${folder}/marked.txt`).collect(),
);
same(
  'textFile: carriage returns',
  'sc.textFile(folder + "/returns.txt").collect()',
  ({ sc, folder }) => sc.textFile(`${folder}/returns.txt`).collect(),
);
same(
  'accumulator: counts in each job',
  '(lambda n: (lambda r: [r.count(), r.count(), n.value][2])(more.map(lambda x: n.add(1))))(sc.accumulator(0))',
  async ({ sc, more }) => {
    const n = sc.accumulator(0);
    const counted = more.map(() => n.add(1));
    await counted.count();
    await counted.count();
    return n.value;
  },
);
same('treeAggregate: the zero', 'nums.treeAggregate(100, add, add)', ({ nums }) =>
  nums.treeAggregate(100, add, add),
);
same('coalesce: uneven groups', 'sc.range(7, numSlices=7).coalesce(3).glom().collect()', ({ sc }) =>
  sc.range(0, 7, 1, 7).coalesce(3).glom().collect(),
);
same(
  'cartesian: partitions',
  'sc.range(2, numSlices=1).cartesian(sc.range(2, numSlices=2)).glom().collect()',
  ({ sc }) =>
    sc
      .range(0, 2, 1, 1)
      .cartesian(sc.range(0, 2, 1, 2))
      .glom()
      .collect(),
);
