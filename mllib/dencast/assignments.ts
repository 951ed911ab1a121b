import type { RDD } from '../../rdd/index.js';
import { lowerBound, positionsByGroup, takeInts } from '../../rdd/internal/common.js';
import { type Block, rowsPerBlock } from '../../table/blocks.js';
import { Table } from '../../table/index.js';
import { NONE } from '../core/int-collections.js';
import { messagesFor, type ShardMessage, sendToShards } from '../core/shards.js';

/** The outcome of a fit for some rows. */
export interface Assigned {
  ids: Int32Array;
  /** The cluster, or -1 for noise. */
  labels: Int32Array;
  core: Uint8Array;
}

/** Counts the rows that are in no cluster. */
export function countNoise({ labels }: Assigned): number {
  let noise = 0;
  for (let i = 0; i < labels.length; i++) if (labels[i] === NONE) noise++;
  return noise;
}

/** Sends each row's outcome back to the training partition that the row came from. */
export function routeToPartitions(
  { ids, labels, core }: Assigned,
  firstRowIds: Int32Array,
): Iterable<ShardMessage<Assigned>> {
  const partitions = ids.map((id) => lowerBound(firstRowIds, id + 1) - 1);
  return messagesFor(positionsByGroup(partitions, firstRowIds.length - 1), (rows) => ({
    ids: takeInts(ids, rows),
    labels: takeInts(labels, rows),
    core: new Uint8Array(rows.map((row) => core[row])),
  }));
}

/** Writes the outcomes of the rows `first` to `end` as table blocks, in the rows' order. */
export function inRowOrder(parts: Assigned[], first: number, end: number): Block[] {
  const clusters = new Float64Array(end - first);
  const cores = new Float64Array(end - first);
  for (const { ids, labels, core } of parts) {
    for (let i = 0; i < ids.length; i++) {
      clusters[ids[i] - first] = labels[i];
      cores[ids[i] - first] = core[i];
    }
  }
  const size = rowsPerBlock(2);
  return Array.from({ length: Math.ceil(clusters.length / size) }, (_, i): Block => {
    const [values, flags] = [clusters, cores].map((column) =>
      column.subarray(i * size, (i + 1) * size),
    );
    return {
      rows: values.length,
      columns: [
        { type: 'number', values },
        { type: 'boolean', values: flags },
      ],
    };
  });
}

/**
 * Makes a table of each training row's cluster and core flag. `firstRowIds` holds the id of each
 * training partition's first row, and then the number of rows.
 */
export function assignmentTable(assigned: RDD<Assigned>, firstRowIds: Int32Array): Table {
  const received = sendToShards(
    assigned.flatMap((own) => routeToPartitions(own, firstRowIds)),
    firstRowIds.length - 1,
  );
  const blocks = received.mapPartitionsWithIndex((p, [parts]) =>
    inRowOrder(parts, firstRowIds[p], firstRowIds[p + 1]),
  );
  return Table.fromBlocks(blocks, [
    { name: 'cluster', type: 'number' },
    { name: 'core', type: 'boolean' },
  ]);
}
