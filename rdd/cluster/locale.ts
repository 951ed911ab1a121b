// Node fixes its locale when it starts, so a worker is given the driver's through its environment.

/** Carries a host's own LC_ALL past the start of its worker. It is empty if there was none. */
export const HOST_LOCALE = 'RDD_HOST_LC_ALL';

/** What a process makes of dates and text. */
export interface LocaleFacts {
  timeZone: string;
  locale: string;
  /** A checksum of the zone's offsets, which differs if one process has outdated rules. */
  offsets: number;
}

/** Describes this process. */
export function localeFacts(): LocaleFacts {
  const { timeZone, locale } = new Intl.DateTimeFormat().resolvedOptions();
  let offsets = 0;
  for (let week = 0; week < 66 * 52; week++)
    offsets = (Math.imul(offsets, 31) + new Date(week * 604_800_000).getTimezoneOffset()) | 0;
  return { timeZone, locale, offsets };
}

/** Returns the variables that give a new Node process the time zone and locale of this one. */
export function localeVariables(): { TZ: string; LC_ALL: string } {
  const { timeZone = 'UTC', locale } = new Intl.DateTimeFormat().resolvedOptions();
  const { TZ } = process.env;
  // A rule such as `EST5EDT` has no other name, but a file's path means nothing on another host.
  return { TZ: TZ && !/^[:/]/.test(TZ) ? TZ : timeZone, LC_ALL: locale };
}

/** Puts the host's own LC_ALL back, because the programs that tasks start may lack the driver's. */
export function restoreHostLocale(): void {
  const own = process.env[HOST_LOCALE];
  if (own === undefined) return;
  delete process.env[HOST_LOCALE];
  if (own) process.env.LC_ALL = own;
  else delete process.env.LC_ALL;
}

/** Returns a warning for each way in which a host's Node could not follow this process. */
export function localeWarnings(host: string, theirs: LocaleFacts): string[] {
  const ours = localeFacts();
  const remedy =
    'Give it the same release of Node, with full ICU, as "node" in the cluster config.';
  return [
    theirs.offsets !== ours.offsets &&
      `The Node of ${host} lacks the time zone ${ours.timeZone} or has other rules for it, ` +
        `so local times may differ in its tasks. ${remedy}`,
    theirs.locale !== ours.locale &&
      `The Node of ${host} lacks the locale ${ours.locale}, ` +
        `so its tasks format and compare text as ${theirs.locale}. ${remedy}`,
  ].filter((warning) => warning !== false);
}
