// What cleaning finds, and how it is told to the user.
import { shortNumber } from '../../../rdd/internal/common.js';
import { timeText } from '../history/calendar.js';
import type { Span } from '../series/series.js';

/** Neighbouring readings that look wrong. */
export interface Suspect extends Span {
  kind: 'spike' | 'peak' | 'surge' | 'stuck' | 'outage' | 'unit';
  /** The reading, or for a change of unit its factor. */
  value: number;
  /** The rows whose times a message names, if those are not the first and the last. */
  named?: [number, number];
}

/** Suspect readings, with their times and values as they were read. */
export interface Fault extends Pick<Suspect, 'kind' | 'value'> {
  from: number;
  to: number;
  times: Float64Array;
  values: Float64Array;
  isRepaired: boolean;
  /** The chance that they go on after the history. It is 0 unless they lie at its end. */
  chance: number;
}

/** A run that has lasted this many days or longer steps is as likely to go on as to end. */
export const EVEN_ODDS = 4;
const MAX_LISTED = 8;

const WORDING: Record<Fault['kind'], [found: string, done: string]> = {
  spike: ['a lone spike of', 'Left out of the fit; if real, such a spike is not forecast.'],
  peak: ['a peak of', 'It may be real, but the fit counts it as the usual extreme.'],
  surge: ['a recent surge or dip to', 'Left out of the fit.'],
  stuck: ['a sensor stuck at', 'Left out of the fit.'],
  outage: ['an outage, with readings of', 'Left out of the fit.'],
  unit: ['a change of unit or size, by a factor of', 'The forecast is in the latest unit.'],
};

/** The fault of some suspect rows of a series. */
export function faultOf(
  { kind, value, start, end, named = [start, end - 1] }: Suspect,
  times: Float64Array,
  values: Float64Array,
  { isRepaired, chance } = { isRepaired: true, chance: 0 },
): Fault {
  const readings = { times: times.slice(start, end), values: values.slice(start, end) };
  return {
    kind,
    value,
    from: times[named[0]],
    to: times[named[1]],
    ...readings,
    isRepaired,
    chance,
  };
}

function describeFault({ from, to, value }: Fault): string {
  const when = from === to ? `at ${timeText(from)}` : `from ${timeText(from)} to ${timeText(to)}`;
  return `${shortNumber(value)} ${when}`;
}

/** One sentence for each kind of these repairs in `subject`, such as 'power of "roof"'. The latest are listed. */
export function describeFaults(subject: string, faults: Fault[]): string[] {
  return Object.entries(WORDING).flatMap(([kind, [found, done]]) => {
    const own = faults.filter((fault) => fault.kind === kind);
    if (own.length === 0) return [];
    own.sort((a, b) => a.from - b.from);
    const listed = own.slice(-MAX_LISTED).map(describeFault).join(', ');
    const rest = own.length > MAX_LISTED ? `, and ${own.length - MAX_LISTED} earlier ones` : '';
    return [`${subject} has ${found} ${listed}${rest}. ${done}`];
  });
}
