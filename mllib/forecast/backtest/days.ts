// Which days are tested, and which are kept for tuning.

import { DataError, UsageError } from '../../../rdd/internal/common.js';
import { DAY } from '../../feature/encoding/calendar.js';
import { Random } from '../../linalg/random.js';
import { dateText } from '../history/calendar.js';
import type { History } from '../history/history.js';
import { defaultWindow } from '../history/step.js';
import { labelledDays } from '../history/summary.js';

/** In days, or in steps where those are longer. */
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
  /** Each target's range. */
  ranges: number[];
  /** The days of one step, and at least 1. */
  stepDays: number;
}

type DaySource = Pick<History, 'survey' | 'note'>;

const ascending = (a: number, b: number): number => a - b;

/** Whether the shortest window before a day holds one of the `days` that have targets. */
const hasHistory = (days: number[], day: number, [shortest]: number[]): boolean =>
  days.some((other) => other < day && other >= day - shortest);

function spanText(days: number[]): string {
  const [first, last] = [days[0], days[days.length - 1]];
  return `The targets cover ${last - first + 1} days, from ${dateText(first)} to ${dateText(last)}.`;
}

function defaultWindows({ note }: DaySource, days: number[], stepDays: number): number[] {
  const fits = (window: number): boolean =>
    days.filter((day) => day - window >= days[0]).length > SPLITS;
  const windows = DEFAULT_WINDOWS.map((steps) => Math.ceil(steps * stepDays)).filter(fits);
  if (windows.length === 0) windows.push(Math.ceil((days[days.length - 1] - days[0] + 1) / 2));
  if (windows.length < DEFAULT_WINDOWS.length) {
    note(`${spanText(days)} That is too few for longer windows than ${windows.at(-1)} days.`);
  }
  return windows;
}

function checkTestDays(days: number[], testDays: number[], windows: number[]): void {
  for (const day of testDays) {
    if (!days.includes(day)) {
      throw new UsageError(`The test day ${dateText(day)} has no targets. ${spanText(days)}`);
    }
    if (!hasHistory(days, day, windows)) {
      throw new UsageError(
        `The ${windows[0]} days before the test day ${dateText(day)} have no targets ` +
          'to learn from. Choose a later day.',
      );
    }
  }
}

/** Draws the splits, each a tenth of the days that have a whole window. `reach` is the horizon's length. */
export function planDays(
  history: DaySource,
  given: { windows?: readonly number[]; testDays?: number[]; methods?: unknown; seed: number },
  step = 0,
  reach?: number,
): DayPlan {
  const days = labelledDays(history.survey);
  const facts = { ranges: history.survey.ranges, stepDays: Math.max(1, step / DAY) };
  // At long steps the daily job's window is years long, so it may hold the whole history.
  const isWhole = !given.windows && reach !== undefined && step >= DAY;
  const wanted =
    given.windows ??
    (isWhole ? [defaultWindow(step, reach)] : defaultWindows(history, days, facts.stepDays));
  const windows = [...new Set(wanted)].sort(ascending);
  const latest = days[days.length - 1];
  const longest = Math.min(Math.max(...windows), isWhole ? (latest - days[0]) / 2 : Infinity);
  let usable = days.filter((day) => day - longest >= days[0] && hasHistory(days, day, windows));
  const complete = usable.filter((day) => day + (reach ?? 0) / DAY <= latest + facts.stepDays + 3);
  if (isWhole && complete.length > 0) usable = complete;
  const tenth = Math.max(1, Math.round(SPLIT_SHARE * usable.length));
  const size =
    (given.methods && !isWhole) || given.testDays ? tenth : Math.min(tenth, SURVEY_SPLIT_DAYS);
  if (size < tenth && !isWhole) {
    history.note(
      `Test days: ${SPLITS} splits of ${size}, to keep a run of the default methods short. ` +
        `With --methods, each split has ${tenth}, a tenth of the days.`,
    );
  }
  const random = new Random(given.seed);
  random.shuffle(usable);
  if (given.testDays) {
    const testDays = [...new Set(given.testDays)].sort(ascending);
    checkTestDays(days, testDays, windows);
    const early = isWhole ? 0 : testDays.filter((day) => day - longest < days[0]).length;
    if (early > 0)
      history.note(`warning: the window of ${early} test days starts before the data.`);
    const tuning = usable.filter((day) => !testDays.includes(day)).slice(0, size);
    return { ...facts, windows, splits: [testDays], days: testDays, tuning };
  }
  if (usable.length === 0) {
    throw new DataError(
      `No day has a window of ${longest} days before it. ${spanText(days)} ` +
        'Use a shorter window, or more history.',
    );
  }
  const tuning = usable.length > size ? usable.splice(0, size) : [];
  const draw = (): number[] => random.sample(usable.length, size).map((i) => usable[i]);
  const splits = usable.slice(0, SPLITS).map(() => draw().sort(ascending));
  return { ...facts, windows, splits, days: [...new Set(splits.flat())].sort(ascending), tuning };
}
