import { DataError } from '../../../rdd/internal/common.js';
import { realSpread } from '../../linalg/spread.js';
import { DAY, dayOf } from '../encoding/calendar.js';
import { welfordStatisticsOf } from '../encoding/statistics.js';
import { type Encoding, readColumn, type Source } from './encoding.js';
import type { Input, RawRows } from './inputs.js';

/** If a column has more categories than this, an unseen one does not make a row unusual. */
const MAX_CATEGORIES = 1024;
/** A history of fewer days is cut into this many periods, so that some can be held out. */
const MIN_PERIODS = 6;

const CALENDAR = [
  ['hour', 'hour of day'],
  ['sine', 'hour on a circle'],
  ['cosine', 'hour on a circle'],
  ['weekday', 'day of week'],
  ['weekend', 'weekend'],
  ['recency', 'recency'],
] as const;

type ColumnSummary = Encoding['targets'][number] & { missing: number };

function summarise(name: string, values: Float64Array): ColumnSummary {
  const { count, mean, squares, min, max } = welfordStatisticsOf(values);
  if (!Number.isFinite(squares)) {
    throw new DataError(`The squares of the column "${name}" overflow. Use a larger unit.`);
  }
  const unit = realSpread(max - min, max) > 0 ? Math.sqrt(squares / count) : 0;
  return { centre: mean, unit, least: min, most: max, missing: values.length - count };
}

/** Builds an encoding input by input. A constant column tells nothing, and is left out. */
class EncodingBuilder {
  readonly encoding: Encoding = {
    columns: [],
    expectations: [],
    scales: [],
    series: -1,
    clock: -1,
    latest: 0,
    targets: [],
  };

  constructor(readonly sample: RawRows) {}

  add(name: string, source: Source, centre: number, unit: number): void {
    const { scales, columns } = this.encoding;
    if (!scales.includes(name)) scales.push(name);
    if (unit > 0) columns.push({ ...source, centre, unit, scale: scales.indexOf(name) });
  }

  addCategory({ name, role }: Input, input: number): void {
    const source = { input, element: 0, kind: 'category' } as const;
    const seen = Float64Array.from(new Set(readColumn(this.sample, source)));
    if (seen.length <= MAX_CATEGORIES) {
      this.encoding.expectations.push({ ...source, seen, complete: true });
    }
    if (seen.length === 1 && role === 'series') return;
    if (role === 'series') this.encoding.series = this.encoding.columns.length;
    this.add(name, source, 0, seen.length > 1 ? 1 : 0);
  }

  /** With `slots` above 1, the elements are one feature at each time of day, and share a scale. */
  addNumbers({ name, width }: Input, input: number, slots: number): void {
    const whole = slots > 1 ? summarise(name, this.sample.values[input]) : undefined;
    for (let element = 0; element < width; element++) {
      const source = { input, element, kind: 'number' } as const;
      const own = summarise(name, readColumn(this.sample, source));
      const scale = whole || width === 1 ? name : `${name}[${element}]`;
      this.add(scale, source, own.centre, own.unit && (whole ?? own).unit * Math.sqrt(slots));
      if (own.missing > 0 && own.missing < this.sample.rows) {
        this.add(`${scale} is missing`, { ...source, kind: 'missing' }, 0, Math.sqrt(slots) / 2);
      }
      const seen = (whole ?? own).unit > 0 ? undefined : Float64Array.of(own.least);
      this.encoding.expectations.push({ ...source, seen, complete: own.missing === 0 });
    }
  }

  addTime({ name }: Input, input: number): void {
    const { encoding } = this;
    const { least, most } = summarise(name, this.sample.values[input]);
    encoding.latest = most;
    if (least === most) return;
    for (const [kind, scale] of CALENDAR) {
      const source = { input, element: 0, kind };
      const { centre, unit } = summarise(name, readColumn(this.sample, source));
      const circular = kind === 'sine' || kind === 'cosine';
      if (unit > 0) this.add(scale, source, centre, circular ? Math.SQRT1_2 : unit);
    }
    const unit = Math.min(DAY, (most - least) / MIN_PERIODS);
    const centre = unit === DAY ? dayOf(most) * DAY : most + 1;
    encoding.clock = encoding.columns.length;
    encoding.columns.push({ input, element: 0, kind: 'clock', centre, unit, scale: -1 });
  }

  /**
   * A target has one unit for all times of day, or scaling would inflate its quiet hours' noise.
   */
  addTargets(name: string, slots: number): void {
    const { rows, labels } = this.sample;
    const every = (step: number): ColumnSummary[] =>
      Array.from({ length: step }, (_, element) => {
        const raw = { rows: labels.length / step, values: [labels], labels };
        return summarise(name, readColumn(raw, { input: 0, element, kind: 'number' }));
      });
    const own = every(labels.length / rows);
    const pooled = slots > 1 ? every(own.length / slots) : own;
    this.encoding.targets = own.map(({ centre }, i) => {
      const { unit, least, most } = pooled[i % pooled.length];
      return { centre, unit, least, most };
    });
  }
}

/** Chooses the columns, and their centres and units, from a sample of the training rows. */
export function chooseEncoding(inputs: Input[], labelName: string, sample: RawRows): Encoding {
  const targets = sample.labels.length / sample.rows;
  const times = sample.values[inputs.findIndex(({ role }) => role === 'time')];
  const daily = times?.every((time) => time % DAY === 0);
  const slotsOf = ({ width }: Input): number =>
    daily && width && targets % width === 0 ? width : 1;
  const builder = new EncodingBuilder(sample);
  for (const [i, input] of inputs.entries()) {
    if (input.role === 'time') builder.addTime(input, i);
    else if (input.role === 'series' || input.text) builder.addCategory(input, i);
    else builder.addNumbers(input, i, slotsOf(input));
  }
  builder.addTargets(labelName, Math.max(1, ...inputs.map(slotsOf)));
  return builder.encoding;
}
