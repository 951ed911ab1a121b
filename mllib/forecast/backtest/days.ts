// Which days are tested, and which are kept for tuning.

import { DataError, UsageError } from '../../../rdd/internal/common.js';
import { Random } from '../../linalg/random.js';
import { dateText } from '../history/calendar.js';
import type { History } from '../history/history.js';
import { countRows, labelledDays } from '../history/summary.js';

const DEFAULT_WINDOWS = [30, 60, 90];
const SPLITS = 5;
const SPLIT_SHARE = 0.1;
/** The most days of a split when no methods are named, so that a first look takes about a minute. */
const SURVEY_SPLIT_DAYS = 5;

/** The window lengths, test days and tuning days of a backtest. Days count from 1970. */
export interface DayPlan {
  windows: number[];
  /** The test days of each split. Splits are drawn independently, so two may share a day. */
  splits: number[][];
  /** Every day of the splits once, in order. */
  days: number[];
  /** The days for the grid search, in random order. None is in a split. */
  tuning: number[];
}

type DaySource = Pick<History, 'survey' | 'note'>;

const ascending = (a: number, b: number): number => a - b;

const hasHistory = ({ survey }: DaySource, day: number, windows: number[]): boolean =>
  countRows(survey, day - Math.min(...windows), day - 1, 'labelled') > 0;

function spanText(days: number[]): string {
  const [first, last] = [days[0], days[days.length - 1]];
  return `The targets cover ${last - first + 1} days, from ${dateText(first)} to ${dateText(last)}.`;
}

function defaultWindows({ note }: DaySource, days: number[]): number[] {
  const fits = (window: number): boolean =>
    days.filter((day) => day - window >= days[0]).length > SPLITS;
  const windows = DEFAULT_WINDOWS.filter(fits);
  if (windows.length === 0) windows.push(Math.ceil((days[days.length - 1] - days[0] + 1) / 2));
  if (windows.length < DEFAULT_WINDOWS.length) {
    note(`${spanText(days)} That is too few for longer windows than ${windows.at(-1)} days.`);
  }
  return windows;
}

function checkTestDays(
  history: DaySource,
  days: number[],
  testDays: number[],
  windows: number[],
): void {
  for (const day of testDays) {
    if (!days.includes(day)) {
      throw new UsageError(`The test day ${dateText(day)} has no targets. ${spanText(days)}`);
    }
    if (!hasHistory(history, day, windows)) {
      throw new UsageError(
        `The ${Math.min(...windows)} days before the test day ${dateText(day)} have no targets ` +
          'to learn from. Choose a later day.',
      );
    }
  }
  const early = testDays.filter((day) => day - Math.max(...windows) < days[0]).length;
  if (early > 0) history.note(`warning: the window of ${early} test days starts before the data.`);
}

/** Draws the splits, each a tenth of the days that have a whole window before them. */
export function planDays(
  history: DaySource,
  given: { windows?: readonly number[]; testDays?: number[]; methods?: unknown; seed: number },
): DayPlan {
  const days = labelledDays(history.survey);
  const windows = [...new Set(given.windows ?? defaultWindows(history, days))].sort(ascending);
  const longest = windows[windows.length - 1];
  const usable = days.filter(
    (day) => day - longest >= days[0] && hasHistory(history, day, windows),
  );
  const tenth = Math.max(1, Math.round(SPLIT_SHARE * usable.length));
  const size = given.methods || given.testDays ? tenth : Math.min(tenth, SURVEY_SPLIT_DAYS);
  if (size < tenth) {
    history.note(
      `Test days: ${SPLITS} splits of ${size}, to keep a run of the default methods short. ` +
        `With --methods, each split has ${tenth}, a tenth of the days.`,
    );
  }
  const random = new Random(given.seed);
  random.shuffle(usable);
  if (given.testDays) {
    const testDays = [...new Set(given.testDays)].sort(ascending);
    checkTestDays(history, days, testDays, windows);
    const tuning = usable.filter((day) => !testDays.includes(day)).slice(0, size);
    return { windows, splits: [testDays], days: testDays, tuning };
  }
  if (usable.length === 0) {
    throw new DataError(
      `No day has a window of ${longest} days before it. ${spanText(days)} ` +
        'Use a shorter window, or more history.',
    );
  }
  const tuning = usable.length > size ? usable.splice(0, size) : [];
  const splits = Array.from({ length: Math.min(SPLITS, usable.length) }, () =>
    random
      .sample(usable.length, size)
      .map((i) => usable[i])
      .sort(ascending),
  );
  return { windows, splits, days: [...new Set(splits.flat())].sort(ascending), tuning };
}
