import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

/** An undirected graph in compressed sparse rows, with each edge listed once. */
interface CoreGraph {
  starts: Int32Array;
  targets: Int32Array;
  /** Holds 1 for each node that passes its label on, and 0 for the others. */
  core: Uint8Array;
}

/**
 * Runs synchronous rounds in which each node takes the highest label among itself and its core
 * neighbours. A message is a label that exceeds its receiver's. After each round, `repeat` gets the
 * number of messages and says whether another follows. `messages` is that of the last round.
 */
export function propagateLabels(
  { starts, targets, core }: CoreGraph,
  initial: Int32Array,
  repeat: (messages: number) => boolean,
): { labels: Int32Array; rounds: number; messages: number } {
  const kernel = loadKernel<Routines<'round'>>(compiled.propagate);
  const size = core.length;
  const regions = [starts, targets, core, initial, size * 4, size * 4];
  const [startsAt, targetsAt, coreAt, labelsAt, ...scratch] = kernel.layout(...regions);
  const labels = new Int32Array(kernel.buffer, labelsAt, size);
  for (let rounds = 1; ; rounds++) {
    const messages = kernel.exports.round(startsAt, targetsAt, coreAt, size, labelsAt, ...scratch);
    if (!repeat(messages)) return { labels: labels.slice(), rounds, messages };
  }
}
