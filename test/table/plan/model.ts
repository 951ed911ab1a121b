// A naive model of every verb, on arrays of rows. A missing number is NaN, and anything else null.

export const isMissing = (value) => value === null || Number.isNaN(value);
const missingOf = (type) => (type === 'number' ? Number.NaN : null);
const keyOf = (row, names) => JSON.stringify(names.map((name) => row[name]));
const sum = (values) => values.reduce((a, b) => a + Number(b), 0);

export function compareValues(a, b, sign = 1) {
  if (isMissing(a) || isMissing(b)) return isMissing(a) - isMissing(b);
  return sign * (typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : a - b);
}

export const orderBy = (rows, keys) =>
  rows.toSorted((a, b) =>
    keys.reduce(
      (order, [name, way]) => order || compareValues(a[name], b[name], way === 'desc' ? -1 : 1),
      0,
    ),
  );

const AGGREGATES = {
  sum,
  mean: (values) => sum(values) / values.length,
  min: (values) => values.toSorted(compareValues)[0],
  max: (values) => values.toSorted(compareValues).at(-1),
  first: (values) => values[0],
  last: (values) => values.at(-1),
  stddev(values) {
    const mean = sum(values) / values.length;
    return Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / (values.length - 1));
  },
  median(values) {
    const sorted = values.toSorted(compareValues);
    return (sorted[(values.length - 1) >> 1] + sorted[values.length >> 1]) / 2;
  },
};

function quantile(values, probability) {
  const sorted = values.toSorted(compareValues);
  const rank = probability * (sorted.length - 1);
  const [low, high] = [sorted[Math.floor(rank)], sorted[Math.ceil(rank)]];
  return low + (high - low) * (rank % 1);
}

export function aggregate(rows, [name, column, probability], type) {
  const values = rows.map((row) => (column ? row[column] : 1)).filter((value) => !isMissing(value));
  if (name === 'count') return values.length;
  if (name === 'countDistinct') return new Set(values.map((value) => JSON.stringify(value))).size;
  if (name === 'list') return values;
  if (name === 'quantile' && values.length > 0) return quantile(values, probability);
  return values.length === 0 ? missingOf(type) : AGGREGATES[name](values);
}

/** `types` has the type of each column of the result. */
export function groupBy(rows, keys, aggregates, types) {
  const groups = new Map(keys.length === 0 ? [['[]', []]] : []);
  for (const row of rows)
    groups.set(keyOf(row, keys), [...(groups.get(keyOf(row, keys)) ?? []), row]);
  return [...groups.values()].map((group) =>
    Object.fromEntries([
      ...keys.map((key) => [key, group[0][key]]),
      ...Object.entries(aggregates).map(([name, spec]) => [
        name,
        aggregate(group, spec, types[name]),
      ]),
    ]),
  );
}

const missingRow = (types) =>
  Object.fromEntries(Object.entries(types).map(([name, type]) => [name, missingOf(type)]));
const matches = (a, b, on) =>
  keyOf(a, on) === keyOf(b, on) && !on.some((name) => isMissing(a[name]));

export function join(left, right, on, how, types, where = () => true) {
  const partners = (row, others) =>
    others.filter(
      (other) =>
        matches(row, other, on) && (others === right ? where(row, other) : where(other, row)),
    );
  if (how === 'semi' || how === 'anti')
    return left.filter((row) => partners(row, right).length > 0 === (how === 'semi'));
  const lone = (rows, others) => rows.filter((row) => partners(row, others).length === 0);
  return [
    ...left.flatMap((row) => partners(row, right).map((other) => ({ ...other, ...row }))),
    ...(how === 'left' || how === 'full' ? lone(left, right) : []),
    ...(how === 'right' || how === 'full' ? lone(right, left) : []),
  ].map((row) => ({ ...missingRow(types), ...row }));
}

export const joinAsOf = (left, right, on, by, tolerance, types) =>
  left.map((row) => {
    const isEarlier = (other) =>
      !isMissing(row[on]) &&
      !isMissing(other[on]) &&
      other[on] <= row[on] &&
      row[on] - other[on] <= tolerance;
    const earlier = right.filter((other) => matches(row, other, by) && isEarlier(other));
    return { ...missingRow(types), ...orderBy(earlier, [[on]]).at(-1), ...row };
  });

export const withLag = (rows, name, column, lag, time, by, types) =>
  rows.map((row) => {
    const earlier = rows.findLast(
      (other) =>
        row[time] &&
        other[time] &&
        keyOf(row, by) === keyOf(other, by) &&
        row[time] - other[time] === lag,
    );
    return { ...row, [name]: earlier ? earlier[column] : missingOf(types[name]) };
  });

export const dropDuplicates = (rows, keys) =>
  rows.filter((row, i) => rows.findIndex((other) => keyOf(other, keys) === keyOf(row, keys)) === i);

/** `keys` are pairs of a name and a direction. A span is a number, in the unit of the first key. */
export function window(rows, by, keys, functions, types) {
  const sorted = orderBy(rows, keys);
  const names = keys.map(([name]) => name);
  return sorted.map((row) => {
    const series = sorted.filter((other) => keyOf(other, by) === keyOf(row, by));
    const at = series.indexOf(row);
    const ties = (other) => keyOf(other, names) === keyOf(row, names);
    const frameOf = ({ rows: count = keys.length > 0 ? Infinity : 'all', span } = {}) => {
      const isNear = (other) =>
        !isMissing(other[names[0]]) &&
        !isMissing(row[names[0]]) &&
        Math.abs(row[names[0]] - other[names[0]]) < span;
      if (span) return series.filter((other, i) => ties(other) || (i < at && isNear(other)));
      return count === 'all' ? series : series.slice(Math.max(0, at + 1 - count), at + 1);
    };
    const cell = (name, [fn, column, last]) => {
      if (fn === 'rowNumber') return at + 1;
      if (fn === 'rank') return series.findIndex(ties) + 1;
      if (fn === 'denseRank') return dropDuplicates(series.slice(0, at + 1), names).length;
      if (fn === 'lag' || fn === 'lead')
        return series[at + (fn === 'lag' ? -last : last)]?.[column] ?? missingOf(types[name]);
      return aggregate(frameOf(last), [fn, column], types[name]);
    };
    return {
      ...row,
      ...Object.fromEntries(
        Object.entries(functions).map(([name, spec]) => [name, cell(name, spec)]),
      ),
    };
  });
}

export const only = (row, names) => Object.fromEntries(names.map((name) => [name, row[name]]));
