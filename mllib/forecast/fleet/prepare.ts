// Cleans and scales the series of one group, and makes the rows that a method learns from.
import { quoted, shortNumber } from '../../../rdd/internal/common.js';
import { type Block, setColumns, takeRows } from '../../../table/blocks.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { AdjustedSeries, type MethodKind } from '../adjustment/adjusted-series.js';
import { alignScales } from '../adjustment/scale.js';
import { cleanGroup } from '../cleaning/clean.js';
import type { Fault } from '../cleaning/faults.js';
import { removeFeatureSpikes } from '../cleaning/spikes.js';
import type { GroupColumns } from '../history/history.js';
import { isLabelled, LABEL, numbersAt, rowsWhere, seriesOf, seriesText } from '../history/rows.js';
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
import { extent, indices, median, quantile } from '../statistics/descriptive.js';

/** A series with readings on fewer days takes its size and its nights from the others. */
export const YOUNG_DAYS = 7;
/** The number of mature series that must agree on what a young one borrows. */
const LENDERS = 5;
/** A run that has lasted this many days or longer steps is as likely to go on as to end. */
const EVEN_ODDS = 4;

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
  faults: { series: string; column: string; faults: Fault[] }[];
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
): PreparedGroup['faults'] {
  const [inputs, spans] = [inputsOf(ahead, columns.hasHolidays), spansBySeries(ahead)];
  return members.flatMap(({ name, inputs: { times, features } }) => {
    const future = sliceInputs(inputs, spans.get(name) ?? { start: 0, end: 0 });
    return features.flatMap(({ values, isText }, f) => {
      const later = { times: future.times, values: future.features[f].values };
      const faults = isText ? [] : removeFeatureSpikes({ times, values }, later);
      return { series: name, column: columns.features[f], faults };
    });
  });
}

/** Lets a series with few readings or none take what the mature ones agree on. */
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

/** Cleans and scales one target of every series. `values` become what the method sees. */
function adjustTarget(
  values: Float64Array,
  members: Member[],
  pooled: () => AdditiveModel,
  { clean, kind, step }: Preparation,
  report: (series: string, faults: Fault[]) => void,
): AdjustedSeries[] {
  const readings = members.map(({ inputs, start, end }) => ({
    ...inputs,
    values: values.subarray(start, end),
    step: Math.min(step, stepOf(inputs.times) || step),
  }));
  const cleaned = clean
    ? cleanGroup(readings)
    : readings.map((own) => ({
        faults: [],
        fit: new AdditiveModel(own, own.step).fit(own.values),
      }));
  const adjusted = readings.map((own, i) => {
    const { faults, fit } = cleaned[i];
    report(members[i].name, faults);
    const series = new AdjustedSeries();
    series.learn(own, fit, members[i].isYoung, kind);
    const open = faults.find(
      (fault) =>
        fault.isOpen && fault.isRepaired && (step >= DAY || /stuck|outage/.test(fault.kind)),
    );
    if (open) {
      const length = (open.times.length * own.step) / Math.max(DAY, step);
      const chance = Math.max(0.1, Math.min(0.9, length / (length + EVEN_ODDS)));
      series.ongoing = { value: open.value, chance };
    }
    return series;
  });
  const mature = adjusted.filter(({ scale }, i) => !members[i].isYoung && scale.unit > 0);
  for (const [i, own] of readings.entries()) {
    if (members[i].isYoung) borrow(adjusted[i], mature, own);
    own.values.set(own.values.map((value, row) => adjusted[i].level(value, own, row)));
  }
  if (members.length > 1 && kind !== 'baseline') {
    const spans = members.map((member, i) => ({ ...member, scale: adjusted[i].scale }));
    alignScales(pooled(), values, spans);
  }
  for (const [i, own] of readings.entries()) {
    // A day on which a shop is known to be closed says nothing of its level.
    const isClosed = (row: number): boolean =>
      kind === 'auto' && step >= DAY && adjusted[i].isZero(own, row);
    own.values.set(
      own.values.map((level, row) => (isClosed(row) ? NaN : adjusted[i].scaled(level))),
    );
  }
  return adjusted;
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
  const found = columns.clean ? cleanFeatures(members, ahead, columns) : [];
  const width = columns.targets.length;
  const labels = numbersAt(history, LABEL).slice();
  let model: AdditiveModel | undefined;
  const pooled = (): AdditiveModel => (model ??= new AdditiveModel(inputs, columns.step));
  const peaks: number[] = [];
  const byTarget = columns.targets.map((target, t) => {
    const values = Float64Array.from(inputs.times, (_, row) => labels[row * width + t]);
    const adjusted = adjustTarget(values, members, pooled, columns, (series, faults) =>
      found.push({ series, column: target, faults }),
    );
    for (const [i, { ongoing }] of adjusted.entries()) {
      if (!ongoing) continue;
      const text =
        `${subjectOf(target, members[i].name)} ends at a suspect ${shortNumber(ongoing.value)}. The forecast is ` +
        `that this ${ongoing.chance > 0.5 ? 'goes on' : 'is over'}, and the band holds both outcomes.`;
      warnings.push({ series: members[i].name, text });
    }
    for (let row = 0; row < history.rows; row++) labels[row * width + t] = values[row];
    peaks[t] = median(members.map(({ start, end }) => extent(values.subarray(start, end))[1]));
    return adjusted;
  });

  const adjusted = new Map(members.map(({ name }, i) => [name, byTarget.map((all) => all[i])]));
  const sized = members.filter(({ name }) =>
    adjusted.get(name)?.some(({ scale }) => scale.unit > 0),
  );
  const learned = new Set(sized.map(({ name }) => name));
  const young = new Set(members.filter(({ isYoung }) => isYoung).map(({ name }) => name));
  const lenders = sized.filter(({ isYoung }) => !isYoung).map(({ name }) => name);
  for (const series of spansBySeries(ahead).keys()) {
    if (learned.has(series)) continue;
    const subject = subjectOf(columns.targets.join(' and '), series);
    const capacity = capacities.get(series) ?? Number.NaN;
    if (adjusted.has(series) && !(young.has(series) && lenders.length > 0)) {
      warnings.push({ series, text: `${subject} is 0 throughout the window, and is forecast so.` });
    } else if (capacity > 0 && learned.size > 0) {
      const made = indices(0, width).map((t) => {
        const own = new AdjustedSeries();
        own.scale = { origin: 0, unit: capacity / (peaks[t] || 1) };
        borrow(
          own,
          lenders.map((name) => (adjusted.get(name) as AdjustedSeries[])[t]),
        );
        return own;
      });
      adjusted.set(series, made);
      const text = `${subject} has no readings to show its size, so it follows the others up to its --max.`;
      warnings.push({ series, text });
    } else {
      adjusted.delete(series);
      const text =
        `${subject} has no readings in the window to show its size, so its forecast is empty. ` +
        'Give its capacity with --max, or a longer --window.';
      warnings.push({ series, text });
    }
  }
  const label = { ...history.columns[LABEL], values: labels } as Block['columns'][number];
  const scaled = setColumns(history, [LABEL], [label]);
  const names = seriesOf(history);
  const good = rowsWhere(scaled, (row) => learned.has(names[row]) && isLabelled(scaled, row));
  return {
    training: takeRows(scaled, good),
    adjusted,
    warnings,
    faults: found.filter(({ faults }) => faults.length > 0),
  };
}
