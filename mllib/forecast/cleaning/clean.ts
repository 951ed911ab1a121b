// Finds the suspect readings of a group's series, and repairs those that nothing explains.
import { DAY } from '../../feature/encoding/calendar.js';
import { YEAR } from '../history/step.js';
import { type AdditiveFit, AdditiveModel } from '../series/additive-model.js';
import { isSparse, type Readings } from '../series/series.js';
import { indices, mean, median } from '../statistics/descriptive.js';
import { removeOutages, removeStuckRuns } from './constant-runs.js';
import { EVEN_ODDS, type Fault, faultOf, type Suspect } from './faults.js';
import { removeExtremes, removeLoneResiduals } from './spikes.js';
import { convertUnit } from './unit-change.js';

const MAX_UNIT_CHANGES = 3;
/** The least chance given to a fault's going on, or ending, so that a 90% band covers both. */
const MIN_CHANCE = 0.1;
/** A reading stands out if its residual is this many times the mean one: about three deviations. */
const STANDS_OUT = 4;
/** A promotion, say, explains a reading up to this many times the median effect of promotions. */
const MAX_EFFECTS = 4;

/** One series during cleaning. `original` is in the latest unit, and otherwise as it was read. */
interface Examined {
  readings: Readings;
  model: AdditiveModel;
  original: Float64Array;
  faults: Fault[];
  suspects: Suspect[];
  fit: AdditiveFit;
  /** Each original reading's residual from `fit`, divided by `usual`. */
  scores: Float64Array;
  /** The mean absolute residual of the readings that are not suspect. */
  usual: number;
}

/** Large faults are removed first, since they would distort the model that finds the small ones. */
function examine(readings: Readings): Examined {
  const { values, step } = readings;
  const model = new AdditiveModel(readings);
  const expected = (of: Float64Array): Float64Array => model.fit(of, false).fitted;
  const faults: Fault[] = [];
  for (let i = 0; i < MAX_UNIT_CHANGES && faults.length === i; i++)
    faults.push(...convertUnit(readings, expected));
  const original = values.slice();
  const hasRuns = step >= DAY && isSparse(readings);
  const stuck = hasRuns ? [] : removeStuckRuns(readings);
  const suspects = [...stuck, ...removeExtremes(readings)];
  if (!hasRuns) suspects.push(...removeOutages(readings, expected));
  const fit = model.fit(values);
  if (!isSparse(readings)) suspects.push(...removeLoneResiduals(readings, fit.fitted));
  // The first reading of a stuck run is kept, and may then look like a spike.
  const isOwn = ({ start, kind }: Suspect): boolean =>
    kind !== 'spike' || !stuck.some((run) => run.start === start);
  const usual = mean(values.map((value, row) => Math.abs(value - fit.fitted[row])));
  const scores = original.map((value, row) => (value - fit.fitted[row]) / usual);
  return {
    readings,
    model,
    original,
    faults,
    suspects: suspects.filter(isOwn),
    fit,
    scores,
    usual,
  };
}

/** The scores of a series' readings within `reach` of a time. */
const scoresNear = ({ readings: { times }, scores }: Examined, time: number, reach: number) =>
  scores.subarray(
    times.findLastIndex((other) => other < time - reach) + 1,
    times.findLastIndex((other) => other <= time + reach) + 1,
  );

/**
 * Whether the other rows with the same value of a feature, or on the same day of the month, mostly
 * stand out as this one does. Promotions differ too much in size for one fitted effect to show that.
 */
function isUsualForItsDay({ readings, original, usual }: Examined, row: number): boolean {
  const { times, features, holidays, step } = readings;
  if (step < DAY) return false;
  // Matching on the next day's date too makes all month ends alike, whether the 28th or the 31st.
  const dates = [0, DAY].map((later) => times.map((time) => new Date(time + later).getUTCDate()));
  const centre = median(original);
  return [...features.map(({ values }) => values), holidays ?? [], ...dates].some((keys) => {
    const alike = original.filter((_, other) => other !== row && keys[other] - keys[row] === 0);
    const effect = median(alike) - centre;
    const effects = (original[row] - centre) / effect;
    return (
      alike.length > 2 &&
      Math.abs(effect) > STANDS_OUT * usual &&
      effects > 0 &&
      effects < MAX_EFFECTS
    );
  });
}

/** Whether a feature, the same date of another year or most other series account for the readings. */
function isExplained(own: Examined, { start, end }: Suspect, others: Examined[]): boolean {
  const { readings, original, scores, model, fit } = own;
  const rows = indices(start, end);
  const missOf = (fitted: Float64Array): number =>
    mean(rows.map((row) => Math.abs(original[row] - fitted[row])));
  const hasFeatures = readings.features.length > 0 || readings.holidays;
  if (hasFeatures && missOf(model.fit(original, false).fitted) < missOf(fit.fitted) / 3)
    return true;
  const worst = rows.reduce((a, b) => (Math.abs(scores[b]) > Math.abs(scores[a]) ? b : a));
  if (rows.every((row) => isUsualForItsDay(own, row))) return true;
  const [time, score] = [readings.times[worst], scores[worst]];
  const isAlike = (other: number): boolean =>
    other * Math.sign(score) > Math.max(STANDS_OUT, Math.abs(score) / 10);
  const reach = Math.max(1.5 * DAY, readings.step / 2 + DAY);
  if ([-YEAR, YEAR].some((year) => scoresNear(own, time + year, reach).some(isAlike))) return true;
  const peers = others.flatMap((other) => [...scoresNear(other, time, 0)]);
  return peers.length > 0 && 2 * peers.filter(isAlike).length >= peers.length;
}

/**
 * The chance that suspect readings go on after the history. At steps of a day or more, a run that
 * has only just ended may resume. At shorter steps, only a stuck sensor or an outage lasts.
 */
function chanceToGoOn({ kind, start, end }: Suspect, { times, step }: Readings): number {
  const [length, since] = [((end - start) * step) / Math.max(DAY, step), times.length - end];
  if (step < DAY && (since > 0 || kind === 'spike' || kind === 'peak')) return 0;
  if (since > 0) return since < Math.min(length, EVEN_ODDS) ? MIN_CHANCE : 0;
  return Math.max(MIN_CHANCE, Math.min(1 - MIN_CHANCE, length / (length + EVEN_ODDS)));
}

/** Cleans each series in place. It gives the faults, and the additive model's fit to what is left. */
export function cleanGroup(group: Readings[]): { faults: Fault[]; fit: AdditiveFit }[] {
  const all = group.map(examine);
  return all.map((own) => {
    const { readings, original, suspects, model } = own;
    const others = all.filter((other) => other !== own);
    const faults = suspects.map((suspect) => {
      const isRepaired = !isExplained(own, suspect, others);
      const { start, end } = suspect;
      if (!isRepaired) readings.values.set(original.subarray(start, end), start);
      const chance = isRepaired ? chanceToGoOn(suspect, readings) : 0;
      return faultOf(suspect, readings.times, original, { isRepaired, chance });
    });
    const fit = suspects.length > 0 ? model.fit(readings.values) : own.fit;
    return { faults: [...own.faults, ...faults], fit };
  });
}
