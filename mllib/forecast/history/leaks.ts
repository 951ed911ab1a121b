// Finds target leakage: features of which a target is a linear function, such as the parts of a sum.
import { Context } from '../../../rdd/index.js';
import type { Block } from '../../../table/blocks.js';
import { Table } from '../../../table/index.js';
import { LinearRegression } from '../../regression/index.js';
import { FIRST_FEATURE, LABEL, numbersAt, rowsWhere } from './rows.js';

/** An error below this share of the target's deviation is rounding: no forecast is that good. */
const NEGLIGIBLE = 0.01;

function deviation(values: readonly number[]): number {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
}

function formatSum(terms: { name: string; weight: number }[]): string {
  const texts = terms.map(({ name, weight }) => {
    const size = Number(Math.abs(weight).toPrecision(3));
    return `${weight < 0 ? '-' : '+'} ${size === 1 ? '' : `${size} * `}${name}`.trimEnd();
  });
  return texts.join(' ').replace(/^\+ /, '');
}

/** The linear formula in the named columns that equals the label, if there is one. */
async function exactLinearFormula(
  rows: { features: number[]; label: number }[],
  names: string[],
): Promise<string | undefined> {
  const spread = deviation(rows.map(({ label }) => label));
  if (names.length === 0 || rows.length < 2 * names.length + 10 || spread === 0) return undefined;
  const { coefficients, intercept } = await Context.withLocal(async (sc) =>
    new LinearRegression().fit(await Table.fromRdd(sc.parallelize(rows, 1))),
  );
  const errors = rows.map(({ features, label }) =>
    features.reduce((error, value, j) => error - value * coefficients[j], label),
  );
  if (deviation(errors) > NEGLIGIBLE * spread) return undefined;
  const terms = names
    .map((name, j) => ({ name, weight: coefficients[j] }))
    .filter(({ weight }, j) => {
      const effect = Math.abs(weight) * deviation(rows.map(({ features }) => features[j]));
      return effect > NEGLIGIBLE * spread;
    });
  const constant = Number(Math.abs(intercept).toPrecision(3));
  const shifted = constant > NEGLIGIBLE * spread;
  return formatSum(terms) + (shifted ? ` ${intercept < 0 ? '-' : '+'} ${constant}` : '');
}

/** Equations such as "casual + registered = cnt" that hold on a sample of the rows. */
export async function findLeaks(
  sample: Block,
  { features, targets, past }: Record<'features' | 'targets' | 'past', string[]>,
): Promise<string[]> {
  const inputs = features
    .map((name, i) => ({ name, column: sample.columns[FIRST_FEATURE + i] }))
    .flatMap(({ name, column }) => (column.type === 'string' ? [] : [{ name, x: column.values }]))
    .filter(
      ({ name, x }) => !past.includes(name) && x.filter(Number.isNaN).length < sample.rows / 2,
    );
  const complete = rowsWhere(sample, (row) => inputs.every(({ x }) => !Number.isNaN(x[row])));
  const labels = numbersAt(sample, LABEL);
  const leaks: string[] = [];
  for (const [t, target] of targets.entries()) {
    const rows = complete.map((row) => ({
      features: inputs.map(({ x }) => x[row]),
      label: labels[row * targets.length + t],
    }));
    const sum = await exactLinearFormula(
      rows,
      inputs.map(({ name }) => name),
    );
    if (sum) leaks.push(`${sum} = ${target}`);
  }
  return leaks;
}
