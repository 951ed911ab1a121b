// What the user is told of a forecast.
import { quoted } from '../../../rdd/internal/common.js';
import { DAY } from '../../feature/encoding/calendar.js';
import { groupsOf } from '../../linalg/group-rows.js';
import { describeFaults } from '../cleaning/faults.js';
import { subjectOf } from '../fleet/prepare.js';
import { timeText } from '../history/calendar.js';
import type { History } from '../history/history.js';
import { seriesText } from '../history/rows.js';
import { meanWeights } from '../methods/method.js';
import { extent, sumOf } from '../statistics/descriptive.js';
import type { JobReport } from './job.js';

/** A warning names at most this many series, and as many have their repairs described. */
const MAX_NAMED = 10;

const listed = (texts: string[]): string =>
  texts.slice(0, MAX_NAMED).join(', ') +
  (texts.length > MAX_NAMED ? `, and ${texts.length - MAX_NAMED} more` : '');

const nameOf = (series: string): string => (series ? quoted(seriesText(series)) : 'the series');

const bySeriesName = ({ series: a = '' }, { series: b = '' }): number => +(a > b) - +(a < b);

/** Notes on series names that differ only in case or spaces and, with a horizon, on absent days. */
export function notesOfCensus({ census, survey }: History, hasHorizon: boolean): string[] {
  const spellings = groupsOf([...census.keys()], (name) => name.toLowerCase().replace(/\s+/g, ''));
  const twins = spellings
    .filter(({ length }) => length > 1)
    .map((names) => names.map(nameOf).join(' and '));
  const [, latest] = extent([...census.values()].map(({ last }) => last));
  const [stopped, sparse, working, uneven]: string[][] = [[], [], [], []];
  for (const [name, { first, last, anchor, count, step, daysOff }] of hasHorizon ? census : []) {
    if (latest - last > 2 * Math.max(DAY, step))
      stopped.push(`${nameOf(name)} on ${timeText(last)}`);
    if (anchor === undefined) uneven.push(nameOf(name));
    if (daysOff.length > 0) working.push(nameOf(name));
    const steps = ((last - first) / step) * (1 - daysOff.length / 7);
    if (count < 0.8 * steps && survey.min.every((least) => least > 0)) sparse.push(nameOf(name));
  }
  const about = (names: string[], before: string, after = '.'): string[] =>
    names.length > 0 ? [before + listed(names) + after] : [];
  const unknown = ', and count as unknown. If they mean 0, add --gaps zero.';
  return [
    about(
      twins,
      'warning: ',
      ' differ only in case or spaces, and are forecast as separate series.',
    ),
    about(stopped, 'warning: some series stop before the others, and are forecast from there: '),
    about(sparse, 'warning: many days or steps are absent from ', unknown),
    about(
      uneven,
      'warning: no one step gives the latest dates of ',
      ", so the horizon's dates are a guess. Give the exact ones with --future.",
    ),
    about(working, 'The horizon skips the days of the week that never have a reading in '),
  ].flat();
}

/** Every suspect reading once, by series. Windows that overlap find the same ones. */
export function faultRows(
  reports: JobReport[],
): { series: string; time: Date; repaired: boolean }[] {
  const rows = reports
    .flatMap((report) => report.faults)
    .flatMap(({ series: name, column, times, values, kind, isRepaired: repaired }) =>
      Array.from(times, (time, i) => {
        const series = seriesText(name);
        return { series, time: new Date(time), value: values[i], kind, repaired, column };
      }),
    );
  const once = groupsOf(rows, JSON.stringify).map(([row]) => row);
  return once.sort((a, b) => bySeriesName(a, b) || +a.time - +b.time);
}

function faultNotes(reports: JobReport[]): string[] {
  const rows = faultRows(reports);
  const repaired = rows.filter((row) => row.repaired).length;
  if (rows.length === 0) return [];
  const repairs = reports.flatMap((report) => report.faults).filter((fault) => fault.isRepaired);
  const described = groupsOf(repairs, ({ column, series }) => subjectOf(column, series))
    .slice(0, MAX_NAMED)
    .flatMap((own) => describeFaults(subjectOf(own[0].column, own[0].series), own))
    .map((text) => `warning: ${text}`);
  const total =
    `${rows.length} readings in ${new Set(rows.map(({ series }) => series)).size} series look suspect: ${repaired} ` +
    `were repaired, and ${rows.length - repaired} kept, as a feature, the season or other series explain them. --faults FILE lists them.`;
  return [...described, repaired > 0 ? `warning: ${total}` : total];
}

/** Each warning once, by series, and then the totals. */
export function notesOfReports(reports: JobReport[], features: string[]): string[] {
  const warnings = reports
    .flatMap((report) => report.warnings)
    .sort(bySeriesName)
    .map(({ text }) => text);
  const rows = sumOf(reports, (report) => report.rows);
  const lacking = features.flatMap((name) => {
    const count = sumOf(reports, ({ rowsWithout }) => rowsWithout.get(name) ?? 0);
    return count > 0 ? [`${count} rows without ${name}`] : [];
  });
  if (lacking.length > 0)
    warnings.push(`features are missing, so it forecast ${lacking.join(', ')}.`);
  const notes = [
    ...new Set([...faultNotes(reports), ...warnings.map((text) => `warning: ${text}`)]),
  ];

  const weights = meanWeights(reports.map(({ weights, rows }) => ({ weights, size: rows })));
  const shares = Object.entries(weights).map(([name, x]) => `${name} ${Math.round(100 * x)}%`);
  if (shares.length > 0) notes.push(`Weights: ${shares.join(', ')}`);
  const unusual = sumOf(reports, (report) => report.unusual);
  return [...notes, `Forecast ${rows} rows${unusual ? `, of which ${unusual} are unusual` : ''}.`];
}
