const printed = new Set<string>();

/** Prints a warning on stderr, unless this thread has printed the same text before. */
export function warnOnce(message: string): void {
  if (printed.has(message)) return;
  printed.add(message);
  process.stderr.write(`warning: ${message}\n`);
}
