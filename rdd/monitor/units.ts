// Sizes and times as the progress lines and the job page write them.
const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

const short = (value: number): string => String(Number(value.toFixed(value < 10 ? 1 : 0)));

/** Formats a size, as in '1.5 MiB'. Zero becomes a dash. */
export function bytes(count: number): string {
  if (count === 0) return '–';
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log2(count) / 10));
  return `${short(count / 1024 ** power)} ${UNITS[power]}`;
}

/** Formats milliseconds, as in '12 ms', '1.5 s' or '3 min 20 s'. */
export function duration(ms: number): string {
  if (ms < 1000) return `${short(ms)} ms`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 60) return `${short(ms / 1000)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60
    ? `${minutes} min ${seconds % 60} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
