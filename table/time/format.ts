/** Formats a wall clock and its offset in minutes as ISO 8601: 2012-04-01T13:00:00+02:00. */
export function isoTime(wall: number, offset = Number.NaN): string {
  const clock = new Date(wall).toISOString().replace(/(\.000)?Z$/, '');
  if (Number.isNaN(offset)) return clock;
  if (offset === 0) return `${clock}Z`;
  const size = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  return `${clock}${offset < 0 ? '-' : '+'}${size}`;
}
