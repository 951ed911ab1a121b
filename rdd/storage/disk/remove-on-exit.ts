// Removes unfinished output when the program is interrupted, or exits in the middle of a save.
import { renameSync, rmSync } from 'node:fs';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const paths = new Set<string>();

function removeAll(): void {
  for (const path of paths) {
    try {
      // Workers may still be adding files, and cannot once the folder has another name.
      renameSync(path, `${path}-removed`);
      rmSync(`${path}-removed`, { recursive: true, force: true, maxRetries: 5, retryDelay: 10 });
    } catch {
      // It is gone already, or cannot be removed, and the program is ending either way.
    }
  }
}

function onSignal(signal: NodeJS.Signals): void {
  process.off(signal, onSignal);
  // A program with a handler of its own decides for itself whether to end.
  if (process.listenerCount(signal) > 0) return;
  removeAll();
  process.kill(process.pid, signal);
}

/** Removes a file or a folder if the program ends before the returned function is called. */
export function removeOnExit(path: string): () => void {
  if (paths.add(path).size === 1) {
    process.on('exit', removeAll);
    for (const signal of SIGNALS) process.prependListener(signal, onSignal);
  }
  return () => {
    if (!paths.delete(path) || paths.size > 0) return;
    process.off('exit', removeAll);
    for (const signal of SIGNALS) process.off(signal, onSignal);
  };
}
