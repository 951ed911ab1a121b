const sinks = new WeakMap<object, (message: string) => void>();

/** Tells the user, on stderr, of something doubtful in work done on this context. */
export function warn(sc: object, message: string): void {
  const sink = sinks.get(sc);
  if (sink) sink(message);
  else process.stderr.write(`warning: ${message}\n`);
}

/**
 * Hands this context's warnings to `sink` in place of stderr, to count or drop them. Returns a
 * function that undoes it.
 */
export function redirectWarnings(sc: object, sink: (message: string) => void): () => void {
  const before = sinks.get(sc);
  sinks.set(sc, sink);
  return () => {
    if (before) sinks.set(sc, before);
    else sinks.delete(sc);
  };
}

const printed = new Set<string>();

/** Prints a warning on stderr, unless this thread has printed the same text before. */
export function warnOnce(message: string): void {
  if (!printed.has(message)) process.stderr.write(`warning: ${message}\n`);
  printed.add(message);
}
