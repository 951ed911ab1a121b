// The RDD workloads on text keys and objects. Every system reads the simulated readings as lines of
// text, and makes an object of each.
import {
  metersCsv,
  type Reading,
  type ReadingsShape,
  readings,
  readingsCsv,
  tariffOf,
} from './readings.js';
import { type Answer, amount, sameNumbers, scaled, type Workload } from './workload.js';

export interface RecordsInput extends ReadingsShape {
  path: string;
  metersPath: string;
}

/** A small number that depends on a text's length and its last character. */
export function weightOf(text: string): number {
  return text.length + text.charCodeAt(text.length - 1);
}

/** A number that depends on every field, so that no system can leave one out. */
export function termOf({ site, meter, kwh, status }: Reading): number {
  return (weightOf(site) + weightOf(meter)) * (kwh + status);
}

const sum = (terms: number[]): number => terms.reduce((total, term) => total + term, 0);
const digest = (terms: number[]): Answer => ({ count: terms.length, checksum: sum(terms) });

function byMeter(input: RecordsInput): [string, Reading[]][] {
  const groups = new Map<string, Reading[]>();
  for (const row of readings(input)) groups.set(row.meter, [...(groups.get(row.meter) ?? []), row]);
  return [...groups];
}

function workload(
  name: string,
  title: (rows: string, meters: string) => string,
  reference: (input: RecordsInput) => Answer,
): Workload<RecordsInput> {
  return {
    name,
    program: name,
    kind: 'shuffle',
    tiny: 0.002,
    input(scale) {
      const shape = { rows: scaled(5e6, scale), meters: scaled(200_000, scale) };
      return { ...shape, path: readingsCsv(shape), metersPath: metersCsv(shape.meters) };
    },
    title: ({ rows, meters }) => title(amount(rows), amount(meters)),
    reference,
    review: (ours, other) => sameNumbers(ours, other, 1e-9),
  };
}

export const RECORD_SHUFFLES = [
  workload(
    'text-sum',
    (rows, meters) => `reduceByKey of ${rows} readings into ${meters} text keys`,
    (input) =>
      digest(byMeter(input).map(([meter, rows]) => weightOf(meter) * sum(rows.map((r) => r.kwh)))),
  ),
  workload(
    'object-join',
    (rows, meters) => `Join of ${rows} readings with ${meters} meters, as objects`,
    (input) => digest(Array.from(readings(input), (r) => termOf(r) * weightOf(tariffOf(r.meter)))),
  ),
  workload(
    'object-group',
    (rows) => `groupByKey of ${rows} readings, as objects`,
    (input) => digest(byMeter(input).map(([, rows]) => rows.length * sum(rows.map(termOf)))),
  ),
  workload(
    'object-sort',
    (rows) => `sortBy of ${rows} readings on a text key`,
    (input) => ({ ...digest(Array.from(readings(input), termOf)), descents: 0 }),
  ),
];
