// What cleaning finds, and how it is told to the user.
import { shortNumber } from '../../../rdd/internal/common.js';
import { timeText } from '../history/calendar.js';

/** Readings that were set aside or changed. */
export interface Fault {
  kind: 'spike' | 'peak' | 'stuck' | 'outage' | 'unit';
  /** The times of the first and the last reading. */
  from: number;
  to: number;
  /** The reading, or for a change of unit its factor. */
  value: number;
}

const MAX_LISTED = 8;

const WORDING: Record<Fault['kind'], [found: string, done: string]> = {
  spike: ['a lone spike of', 'Left out of the fit; if real, such a spike is not forecast.'],
  peak: ['a peak of', 'It may be real, but the fit counts it as the usual extreme.'],
  stuck: ['a sensor stuck at', 'Left out of the fit.'],
  outage: ['an outage, with readings of', 'Left out of the fit, so the forecast assumes none.'],
  unit: ['a change of unit or size, by a factor of', 'The forecast is in the latest unit.'],
};

function describeFault({ from, to, value }: Fault): string {
  const when = from === to ? `at ${timeText(from)}` : `from ${timeText(from)} to ${timeText(to)}`;
  return `${shortNumber(value)} ${when}`;
}

/** One sentence for each kind of fault in `subject`, such as 'power of "roof"'. The latest are listed. */
export function describeFaults(subject: string, faults: Fault[]): string[] {
  return Object.entries(WORDING).flatMap(([kind, [found, done]]) => {
    const own = faults.filter((fault) => fault.kind === kind).sort((a, b) => a.from - b.from);
    if (own.length === 0) return [];
    const listed = own.slice(-MAX_LISTED).map(describeFault).join(', ');
    const rest = own.length > MAX_LISTED ? `, and ${own.length - MAX_LISTED} earlier ones` : '';
    return [`${subject} has ${found} ${listed}${rest}. ${done}`];
  });
}
