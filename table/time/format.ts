/** Returns the nanoseconds that a time's text has beyond its milliseconds. */
export const nanosIn = (text: string): number =>
  Number((/(?::\d\d|T\d{6})[.,]\d{3}(\d{1,6})/.exec(text)?.[1] ?? '').padEnd(6, '0'));

/** Adds nanoseconds to the milliseconds of what `toISOString` gives, as three or six more digits. */
export const withNanos = (iso: string, nanos: number): string =>
  nanos ? `${iso.slice(0, -1)}${String(nanos).padStart(6, '0').replace(/000$/, '')}Z` : iso;

/** Formats a wall clock and its offset in minutes as ISO 8601: 2012-04-01T13:00:00+02:00. */
export function isoTime(wall: number, offset = Number.NaN, nanos = 0): string {
  const clock = withNanos(new Date(wall).toISOString(), nanos).replace(/(\.000)?Z$/, '');
  if (Number.isNaN(offset)) return clock;
  if (offset === 0) return `${clock}Z`;
  const size = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  return `${clock}${offset < 0 ? '-' : '+'}${size}`;
}
