// Cleans and scales the series of one group, and makes the rows that a method learns from.
import { quoted, shortNumber } from '../../../rdd/internal/common.js';
import type { Block } from '../../../table/blocks.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { joinColumns } from '../../linalg/rows.js';
import { AdjustedSeries, type MethodKind } from '../adjustment/adjusted-series.js';
import { alignScales } from '../adjustment/scale.js';
import { cleanGroup } from '../cleaning/clean.js';
import type { Fault } from '../cleaning/faults.js';
import { removeFeatureSpikes } from '../cleaning/spikes.js';
import type { GroupColumns } from '../history/history.js';
import {
  filterRows,
  isLabelled,
  seriesOf,
  seriesText,
  targetAt,
  withLabels,
} from '../history/rows.js';
import { stepOf } from '../history/step.js';
import { AdditiveModel } from '../series/additive-model.js';
import {
  type Inputs,
  inputsOf,
  type Readings,
  type Span,
  sliceInputs,
  spansBySeries,
} from '../series/series.js';
import { extent, median, quantile } from '../statistics/descriptive.js';

/** A series with readings on fewer days is "young", and takes its scale and zeros from others. */
export const YOUNG_DAYS = 7;
/** A young series copies its zero hours and its floor from up to this many older series. */
const LENDERS = 5;

type Preparation = GroupColumns & { kind: MethodKind; step: number };

/** A warning, with the series that it is about, if any. */
export interface SeriesWarning {
  series?: string;
  text: string;
}

/** A group's history, ready for a method. */
export interface PreparedGroup {
  /** The good rows, with scaled targets. */
  training: Block;
  /** For each series that can be forecast, the adjustment of each target. */
  adjusted: Map<string, AdjustedSeries[]>;
  warnings: SeriesWarning[];
  faults: (Fault & { series: string; column: string })[];
}

interface Member extends Span {
  name: string;
  inputs: Inputs;
  isYoung: boolean;
}

/** Names a column of one series in a message. */
export const subjectOf = (column: string, series: string): string =>
  series === '' ? column : `${column} of ${quoted(seriesText(series))}`;

function membersOf(history: Block, all: Inputs): Member[] {
  return [...spansBySeries(history)].map(([name, span]) => {
    const inputs = sliceInputs(all, span);
    return { ...span, name, inputs, isYoung: new Set(inputs.times.map(dayOf)).size < YOUNG_DAYS };
  });
}

function cleanFeatures(
  members: Member[],
  ahead: Block,
  columns: GroupColumns,
): (Fault & { series: string; column: string })[] {
  const [inputs, spans] = [inputsOf(ahead, columns.hasHolidays), spansBySeries(ahead)];
  return members.flatMap(({ name, inputs: { times, features } }) => {
    const future = sliceInputs(inputs, spans.get(name) ?? { start: 0, end: 0 });
    return features.flatMap(({ values, isText }, f) => {
      const later = { times: future.times, values: future.features[f].values };
      const faults = isText ? [] : removeFeatureSpikes({ times, values }, later);
      return faults.map((fault) => ({ ...fault, series: name, column: columns.features[f] }));
    });
  });
}

/** Gives a young or empty series the zero hours, floor and origin that the `mature` ones share. */
function borrow(own: AdjustedSeries, mature: AdjustedSeries[], readings?: Readings): void {
  const lenders = mature.slice(0, LENDERS);
  if (lenders.length === 0) return;
  const ownRule = own.isZero;
  const isZero = (inputs: Inputs, row: number): boolean =>
    lenders.every((lender) => lender.isZero(inputs, row));
  if (!readings?.values.some((value, row) => Math.abs(value) > 0 && isZero(readings, row))) {
    own.isZero = (inputs, row) => ownRule(inputs, row) || isZero(inputs, row);
  }
  if (!lenders.every(({ floor }) => floor === 0)) own.floor = -Infinity;
  else if (!readings) own.floor = 0;
  if (readings && own.scale.origin !== 0 && lenders.every(({ scale }) => scale.origin === 0)) {
    own.scale = { origin: 0, unit: quantile(readings.values.map(Math.abs), 1) };
  }
}

/** Cleans and scales one target of every series, and gives the `values` that the method sees. */
function adjustTarget(
  values: Float64Array,
  members: Member[],
  inputs: Inputs,
  how: Preparation,
): {
  values: Float64Array;
  adjusted: AdjustedSeries[];
  mature: AdjustedSeries[];
  peak: number;
  faults: Fault[][];
} {
  const { clean, kind, step } = how;
  const readings = members.map(({ inputs, start, end }) => ({
    ...inputs,
    values: values.subarray(start, end),
    step: Math.min(step, stepOf(inputs.times) || step),
  }));
  const cleaned = clean
    ? cleanGroup(readings)
    : readings.map((own) => ({ faults: [], fit: new AdditiveModel(own).fit(own.values) }));
  const adjusted = readings.map((own, i) => {
    const { faults, fit } = cleaned[i];
    const series = new AdjustedSeries();
    series.learn(own, fit, members[i].isYoung, kind);
    series.ongoing = faults.find(({ chance }) => chance > 0);
    return series;
  });
  const mature = adjusted.filter(({ scale }, i) => !members[i].isYoung && scale.unit > 0);
  for (const [i, own] of readings.entries()) {
    if (members[i].isYoung) borrow(adjusted[i], mature, own);
    own.values.set(own.values.map((value, row) => adjusted[i].level(value, own, row)));
  }
  if (members.length > 1 && kind !== 'baseline') {
    const spans = members.map((member, i) => ({ ...member, scale: adjusted[i].scale }));
    alignScales(new AdditiveModel({ ...inputs, step }), values, spans);
  }
  for (const [i, own] of readings.entries()) {
    // A day on which a shop is known to be closed says nothing of its level.
    const isClosed = (row: number): boolean =>
      kind === 'auto' && step >= DAY && adjusted[i].isZero(own, row);
    own.values.set(
      own.values.map((level, row) => (isClosed(row) ? NaN : adjusted[i].scaled(level))),
    );
  }
  const peak = median(readings.map((own) => extent(own.values)[1]));
  return { values, adjusted, mature, peak, faults: cleaned.map((own) => own.faults) };
}

/**
 * Prepares a group from its labelled rows. Both blocks are sorted by series and time, and their
 * features are cleaned in place. `capacities` gives a size to series that have shown none.
 */
export function prepareGroup(
  history: Block,
  ahead: Block,
  columns: Preparation,
  capacities: ReadonlyMap<string, number>,
): PreparedGroup {
  const inputs = inputsOf(history, columns.hasHolidays);
  const members = membersOf(history, inputs);
  const warnings: SeriesWarning[] = [];
  const faults = columns.clean ? cleanFeatures(members, ahead, columns) : [];
  const byTarget = columns.targets.map((column, t) => {
    const made = adjustTarget(targetAt(history, t), members, inputs, columns);
    for (const [i, { name: series }] of members.entries()) {
      faults.push(...made.faults[i].map((fault) => ({ ...fault, series, column })));
      const { ongoing } = made.adjusted[i];
      if (!ongoing) continue;
      const text =
        `${subjectOf(column, series)} has a suspect ${shortNumber(ongoing.value)} at its end. The forecast ` +
        `is that this ${ongoing.chance > 0.5 ? 'goes on' : 'is over'}, and the band holds both outcomes.`;
      warnings.push({ series, text });
    }
    return made;
  });

  const adjusted = new Map(
    members.map(({ name }, i) => [name, byTarget.map((t) => t.adjusted[i])]),
  );
  const sized = members.filter(({ name }) =>
    adjusted.get(name)?.some(({ scale }) => scale.unit > 0),
  );
  const learned = new Set(sized.map(({ name }) => name));
  const hasLenders = byTarget.some(({ mature }) => mature.length > 0);
  for (const series of spansBySeries(ahead).keys()) {
    if (learned.has(series)) continue;
    const capacity = capacities.get(series) ?? Number.NaN;
    const member = members.find(({ name }) => name === series);
    let text = 'has no readings to show its size, so it follows the others up to its --max.';
    if (member && !(member.isYoung && hasLenders)) {
      text = 'is 0 throughout the window, and is forecast so.';
    } else if (capacity > 0 && learned.size > 0) {
      const made = byTarget.map(({ peak, mature }) => {
        const own = new AdjustedSeries();
        own.scale = { origin: 0, unit: capacity / (peak || 1) };
        borrow(own, mature);
        return own;
      });
      adjusted.set(series, made);
    } else {
      adjusted.delete(series);
      text =
        'has no readings in the window to show its size, so its forecast is empty. ' +
        'Give its capacity with --max, or a longer --window.';
    }
    warnings.push({ series, text: `${subjectOf(columns.targets.join(' and '), series)} ${text}` });
  }
  const labels = byTarget.map(({ values }) => values);
  const [scaled, names] = [
    withLabels(history, joinColumns(labels, history.rows)),
    seriesOf(history),
  ];
  const training = filterRows(scaled, (row) => learned.has(names[row]) && isLabelled(scaled, row));
  return { training, adjusted, warnings, faults };
}
