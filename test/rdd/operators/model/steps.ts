// Each step turns pairs of a key and an integer into such pairs again: once with an operator, and
// once with arrays alone. The model shares no code with the engine, and never sees partitions.

/** Keys are compared as text, which keeps 1 and '1' apart and joins 0 with -0. */
export const textOf = (key) =>
  `${typeof key} ${typeof key === 'object' ? JSON.stringify(key) : key}`;
const lineOf = ([key, value]) => `${textOf(key)} ${value}`;
const add = (a, b) => a + b;
const sum = (values) => values.reduce(add, 0);
/** Small, so that sums stay exact, and sensitive to which side each value came from. */
const mix = (a, b) => ((a ?? 11) * 3 + (b ?? 13)) % 101;
const digest = (values) => sum(values.map((value) => (value * value) % 97)) + values.length;

const digestOf = (items) => digest(Array.from(items, ({ value }) => value));

/** The ordinary ways to read and change a group of objects. None depends on its order. */
const GROUP_USES = [
  (group) => digestOf(Object.values(group)) + Object.keys(group).length,
  (group) => {
    for (const item of group) item.value += 1;
    return digestOf(group);
  },
  (group) => {
    for (const index in group) group[index] = { value: 2 * group[index].value };
    return digestOf(group);
  },
  (group) => digestOf(group.sort((a, b) => a.value - b.value).slice(0, 3)),
  (group) => {
    const sorted = [...group].sort((a, b) => b.value - a.value);
    sorted[0].value = 0;
    return digestOf(group) + Number(group.includes(sorted.at(-1)));
  },
  (group) => {
    group.push({ value: 5 });
    group.reverse().shift();
    return digestOf(JSON.parse(JSON.stringify(group)));
  },
  (group) => digestOf(group.concat(structuredClone(group))) + new Set([...group, ...group]).size,
];

function groups(...sides) {
  const found = new Map();
  sides.forEach((pairs, side) => {
    for (const [key, value] of pairs) {
      if (!found.has(textOf(key))) found.set(textOf(key), [key, sides.map(() => [])]);
      found.get(textOf(key))[1][side].push(value);
    }
  });
  return [...found.values()];
}

const perKey = (pairs, fn) => groups(pairs).map(([key, [values]]) => [key, fn(values)]);
const unique = (pairs) => [...new Map(pairs.map((pair) => [lineOf(pair), pair])).values()];
const among = (pairs, name) => {
  const names = new Set(pairs.map(name));
  return (pair) => names.has(name(pair));
};
const keyOf = ([key]) => textOf(key);

function join(name, keepsLeft, keepsRight) {
  const padded = (values, keepsOther) => (values.length === 0 && keepsOther ? [undefined] : values);
  return {
    order: 'lost',
    rdd: (rdd, { other, partitions }) =>
      rdd[name](other, partitions).mapValues(([a, b]) => mix(a, b)),
    model: (pairs, { other }) =>
      groups(pairs, other).flatMap(([key, [left, right]]) =>
        padded(left, keepsRight).flatMap((a) =>
          padded(right, keepsLeft).map((b) => [key, mix(a, b)]),
        ),
      ),
  };
}

const kept = (rdd, model) => ({ order: 'kept', rdd, model });
const lost = (rdd, model) => ({ order: 'lost', rdd, model });
const unchanged = (pairs) => pairs;
const compareText = (a, b) => Number(a > b) - Number(a < b);
const perRecord = (name, make) =>
  kept(
    (rdd, { n }) => rdd[name](make(n)),
    (pairs, { n }) => pairs[name](make(n)),
  );

/** `order` says what a step does to the order of records: 'kept', 'lost', or 'made' afresh. */
export const steps = {
  map: perRecord('map', (n) => ([key, value]) => [key, (value + n) % 50]),
  rekey: perRecord('map', (n) => ([, value]) => [value % (n + 2), value]),
  filter: perRecord(
    'filter',
    (n) =>
      ([, value]) =>
        (value + n) % 4 !== 0,
  ),
  flatMap: perRecord(
    'flatMap',
    (n) =>
      ([key, value]) =>
        Array.from({ length: Math.abs(value + n) % 3 }, (_, i) => [key, value + i]),
  ),
  mapValues: kept(
    (rdd) => rdd.mapValues((value) => -value),
    (pairs) => pairs.map(([key, value]) => [key, -value]),
  ),
  flatMapValues: kept(
    (rdd) => rdd.flatMapValues((value) => [value, 1]),
    (pairs) => pairs.flatMap((pair) => [pair, [pair[0], 1]]),
  ),
  mapPartitions: kept(
    (rdd) =>
      rdd.mapPartitions(function* (pairs) {
        yield* pairs;
      }),
    unchanged,
  ),
  mapAsync: kept(
    (rdd, { n }) => rdd.mapAsync(async (pair) => pair, { concurrency: n + 1 }),
    unchanged,
  ),
  glom: kept((rdd) => rdd.glom().flatMap((pairs) => pairs.values()), unchanged),
  coalesce: kept((rdd, { n }) => rdd.coalesce(n + 1), unchanged),
  cache: kept((rdd) => rdd.map((pair) => pair).cache(), unchanged),
  persist: kept((rdd) => rdd.map((pair) => pair).persist('disk'), unchanged),
  localCheckpoint: kept((rdd) => rdd.map((pair) => pair).localCheckpoint(), unchanged),
  zip: kept((rdd) => rdd.keys().zip(rdd.values()), unchanged),
  zipWithIndex: {
    order: 'needed',
    rdd: (rdd) => rdd.zipWithIndex().map(([[key], index]) => [key, index % 1000]),
    model: (pairs) => pairs.map(([key], index) => [key, index % 1000]),
  },
  // A union of inputs that are partitioned alike may interleave them.
  union: lost(
    (rdd, { other }) => rdd.union(other),
    (pairs, { other }) => pairs.concat(other),
  ),
  randomSplit: lost((rdd, { n }) => rdd.context.union(rdd.randomSplit([1, 2, 1], n)), unchanged),
  cartesian: lost(
    (rdd) =>
      rdd.cartesian(rdd.context.parallelize([1, 2], 2)).map(([[key, a], b]) => [key, mix(a, b)]),
    (pairs) => pairs.flatMap(([key, a]) => [1, 2].map((b) => [key, mix(a, b)])),
  ),
  repartition: lost((rdd, { n }) => rdd.repartition(n + 1), unchanged),
  partitionBy: lost((rdd, { n }) => rdd.partitionBy(n + 1), unchanged),
  partitionByFunction: lost(
    (rdd, { n }) => rdd.partitionBy(n + 1, (key) => textOf(key).length),
    unchanged,
  ),
  sortWithinPartitions: lost(
    (rdd, { n }) => rdd.repartitionAndSortWithinPartitions(n + 1, undefined, true, textOf),
    unchanged,
  ),
  reduceByKey: lost(
    (rdd, { partitions }) => rdd.reduceByKey(add, partitions),
    (pairs) => perKey(pairs, sum),
  ),
  foldByKey: lost(
    (rdd, { partitions }) => rdd.foldByKey(0, add, partitions),
    (pairs) => perKey(pairs, sum),
  ),
  aggregateByKey: lost(
    (rdd, { partitions }) =>
      rdd
        .aggregateByKey(
          [],
          (all, value) => {
            all.push(value);
            return all;
          },
          (a, b) => a.concat(b),
          partitions,
        )
        .mapValues(digest),
    (pairs) => perKey(pairs, digest),
  ),
  combineByKey: lost(
    (rdd, { partitions }) =>
      rdd
        .combineByKey(
          (value) => new Set([value]),
          (set, value) => set.add(value),
          (a, b) => new Set([...a, ...b]),
          partitions,
        )
        .mapValues((set) => set.size),
    (pairs) => perKey(pairs, (values) => new Set(values).size),
  ),
  groupByKey: lost(
    (rdd, { partitions }) => rdd.groupByKey(partitions).mapValues(digest),
    (pairs) => perKey(pairs, digest),
  ),
  changeGroups: lost(
    (rdd, { n, partitions }) =>
      rdd
        .mapValues((value) => ({ value }))
        .groupByKey(partitions)
        .mapValues((group) => GROUP_USES[n](group)),
    (pairs, { n }) => perKey(pairs, (values) => GROUP_USES[n](values.map((value) => ({ value })))),
  ),
  cogroup: lost(
    (rdd, { other, partitions }) =>
      rdd.cogroup(other, partitions).mapValues(([a, b]) => mix(digest(a), digest(b))),
    (pairs, { other }) =>
      groups(pairs, other).map(([key, [a, b]]) => [key, mix(digest(a), digest(b))]),
  ),
  join: join('join', false, false),
  leftOuterJoin: join('leftOuterJoin', true, false),
  rightOuterJoin: join('rightOuterJoin', false, true),
  fullOuterJoin: join('fullOuterJoin', true, true),
  distinct: lost((rdd, { partitions }) => rdd.distinct(partitions), unique),
  intersection: lost(
    (rdd, { other }) => rdd.intersection(other),
    (pairs, { other }) => unique(pairs.filter(among(other, lineOf))),
  ),
  subtract: lost(
    (rdd, { other, partitions }) => rdd.subtract(other, partitions),
    (pairs, { other }) => {
      const isInOther = among(other, lineOf);
      return pairs.filter((pair) => !isInOther(pair));
    },
  ),
  subtractByKey: lost(
    (rdd, { other, partitions }) => rdd.subtractByKey(other, partitions),
    (pairs, { other }) => {
      const isInOther = among(other, keyOf);
      return pairs.filter((pair) => !isInOther(pair));
    },
  ),
  sortBy: {
    order: 'made',
    rdd: (rdd, { n, partitions }) =>
      rdd.sortBy(([key, value]) => [value, textOf(key)], n % 2 === 0, partitions),
    model: (pairs, { n }) =>
      pairs.toSorted(
        (a, b) => (n % 2 === 0 ? 1 : -1) * (a[1] - b[1] || compareText(keyOf(a), keyOf(b))),
      ),
  },
  // Ties keep their order, so this is checked exactly wherever the order before it is known.
  sortByKey: kept(
    (rdd, { n, partitions }) =>
      rdd
        .map(([key, value]) => [value, key])
        .sortByKey(n % 2 === 0, partitions)
        .map(([value, key]) => [key, value]),
    (pairs, { n }) => pairs.toSorted((a, b) => (n % 2 === 0 ? 1 : -1) * (a[1] - b[1])),
  ),
};

/** Pairs as text, sorted unless their order is known. */
export function canonical(pairs, ordered) {
  return ordered ? pairs.map(lineOf) : pairs.map(lineOf).sort();
}

/** Each action gives comparable results on an RDD and on an array. */
export const actions = {
  count: [(rdd) => rdd.count(), (pairs) => pairs.length],
  isEmpty: [(rdd) => rdd.isEmpty(), (pairs) => pairs.length === 0],
  sum: [(rdd) => rdd.values().sum(), (pairs) => sum(pairs.map(([, value]) => value))],
  treeAggregate: [
    (rdd) => rdd.treeAggregate(0, (total, [, value]) => total + value, add, 3),
    (pairs) => sum(pairs.map(([, value]) => value)),
  ],
  top: [
    async (rdd) => (await rdd.values().top(3)).join(),
    (pairs) =>
      pairs
        .map(([, value]) => value)
        .sort((a, b) => b - a)
        .slice(0, 3)
        .join(),
  ],
  take: [async (rdd) => (await rdd.take(5)).length, (pairs) => Math.min(5, pairs.length)],
  lookup: [
    async (rdd) => digest(await rdd.lookup(1)),
    (pairs) => digest(pairs.filter(([key]) => key === 1).map(([, value]) => value)),
  ],
  countByKey: [
    async (rdd) => canonical([...(await rdd.countByKey())]).join(),
    (pairs) => canonical(perKey(pairs, (values) => values.length)).join(),
  ],
};
