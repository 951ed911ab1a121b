import type { RDD } from '../../rdd/index.js';
import { countBelow, NONE, positionsByGroup, takeInts } from '../graph/ints.js';
import { deliver, type Letter } from '../graph/mail.js';
import { type Block, blockRows } from '../table/block.js';
import { Table } from '../table/table.js';

/** The outcome of a fit for some rows. */
export interface Assigned {
  ids: Int32Array;
  /** The cluster, or -1 for noise. */
  labels: Int32Array;
  core: Uint8Array;
}

export function countNoise({ labels }: Assigned): number {
  let noise = 0;
  for (let i = 0; i < labels.length; i++) if (labels[i] === NONE) noise++;
  return noise;
}

export function addressRows(
  { ids, labels, core }: Assigned,
  firsts: Int32Array,
): Letter<Assigned>[] {
  const homes = ids.map((id) => countBelow(firsts, id + 1) - 1);
  return positionsByGroup(homes, firsts.length - 1).map((rows, partition) => [
    partition,
    {
      ids: takeInts(ids, rows),
      labels: takeInts(labels, rows),
      core: new Uint8Array(rows.map((row) => core[row])),
    },
  ]);
}

export function inRowOrder(parts: Assigned[], first: number, end: number): Block[] {
  const clusters = new Float64Array(end - first);
  const cores = new Float64Array(end - first);
  for (const { ids, labels, core } of parts) {
    for (let i = 0; i < ids.length; i++) {
      clusters[ids[i] - first] = labels[i];
      cores[ids[i] - first] = core[i];
    }
  }
  const size = blockRows(2);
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

/** `firsts` holds the id of each training partition's first row, and then the number of rows. */
export function assignmentTable(assigned: RDD<Assigned>, firsts: Int32Array): Table {
  const delivered = deliver(
    assigned.flatMap((own) => addressRows(own, firsts)),
    firsts.length - 1,
  );
  const blocks = delivered.mapPartitionsWithIndex((p, [parts]) =>
    inRowOrder(parts, firsts[p], firsts[p + 1]),
  );
  return Table.fromBlocks(blocks, [
    { name: 'cluster', type: 'number' },
    { name: 'core', type: 'boolean' },
  ]);
}
