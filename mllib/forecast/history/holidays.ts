import { quoted, UsageError } from '../../../rdd/internal/common.js';
import { DAY, dayOf, HOUR } from '../../feature/encoding/calendar.js';
import { parseDay } from './calendar.js';

/** The library's rules are for modern years, and a mistyped date must not cost thousands of them. */
const [FIRST_YEAR, LAST_YEAR] = [1970, 2100];

/**
 * The public holidays of a place such as 'DE', 'DE-BY' or 'DE-BY-A' in the years that two times
 * span, as days counted from 1970. A holiday of only an afternoon or evening does not count.
 */
export async function publicHolidays(
  place: string,
  from: number,
  to: number,
): Promise<Set<number>> {
  const { default: Holidays } = await import('date-holidays');
  const calendar = new Holidays();
  const parts = place.toUpperCase().split(/[-.]/);
  const [country, state, region] = parts;
  const choices = [
    () => calendar.getCountries(),
    () => calendar.getStates(country),
    () => calendar.getRegions(country, state),
  ];
  for (const [i, part] of parts.entries()) {
    const known = Object.keys(choices[i]?.() ?? {});
    if (known.some((code) => code.toUpperCase() === part)) continue;
    const within = parts.slice(0, i).join('-');
    const remedy =
      i === 0
        ? "Give a country's two letters, such as DE, or a region such as DE-BY."
        : `Give ${[within, ...known.map((code) => `${within}-${code}`)].join(', ')}.`;
    throw new UsageError(`No holidays are known for ${quoted(place)}. ${remedy}`);
  }
  calendar.init(country, state, region);
  const yearOf = (time: number): number => new Date(time).getUTCFullYear();
  const days = new Set<number>();
  const last = Math.min(LAST_YEAR, yearOf(to + DAY));
  for (let year = Math.max(FIRST_YEAR, yearOf(from - 14 * DAY)); year <= last; year++) {
    for (const { type, date, start, end } of calendar.getHolidays(year)) {
      const length = dayOf(end.getTime() - start.getTime() + 2 * HOUR);
      if (type !== 'public') continue;
      for (let i = 0; i < length; i++) days.add(parseDay(date.slice(0, 10)) + i);
    }
  }
  return days;
}
