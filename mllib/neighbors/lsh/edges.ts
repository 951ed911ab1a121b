// Turns the candidates in a shard's chain into edges, by their exact cosine.
import type { RDD } from '../../../rdd/index.js';
import type { GraphShard } from '../../graph/graph.js';
import { haloOf } from '../../graph/halo.js';
import type { Held } from '../../graph/held.js';
import { concat, concatBy, IntIndex, intLists, NONE } from '../../graph/ints.js';
import { deliver, type Letter, mapShards, zipShards } from '../../graph/mail.js';

import { BREAK, type Layout } from './chains.js';
import { cosineFloor, cosineKernel } from './hyperplanes.js';
import { type Chained, type Loan, lend } from './loans.js';
import type { SortedShard } from './shards.js';

/** Stands in the chain for a node whose pairs another shard checks. */
const ELSEWHERE = -2;
const EDGES_PER_CALL = 65_536;

interface Settings extends Layout {
  dims: number;
  minSim: number;
}

/** The edges that one shard has checked: the two ends of those that leave it, by other shard. */
interface Checked extends Omit<GraphShard, 'halo'> {
  ownEnds: Int32Array[];
  otherEnds: Int32Array[];
}

/** Renumbers a chain for the kernel: the shard's rows come first, then the borrowed ones. */
function writeChain(
  out: Int32Array,
  chain: Int32Array,
  first: number,
  size: number,
  borrowed: IntIndex,
): void {
  for (let at = 0; at < chain.length; at++) {
    const node = chain[at];
    if ((node - first) >>> 0 < size) out[at] = node - first;
    else if (node === BREAK) out[at] = BREAK;
    else {
      const found = borrowed.find(node);
      out[at] = found === NONE ? ELSEWHERE : size + found;
    }
  }
}

/** Each row's similar candidates among the higher rows, row after row, and how many each has. */
function findSimilar(shard: Chained, loans: Loan[], borrowed: Int32Array, settings: Settings) {
  const { dims, reach } = settings;
  const { chain, runs } = shard;
  const size = shard.ids.length;
  const total = size + borrowed.length;
  const kernel = cosineKernel();
  const [rows, norms, chainAt, joinedAt, starts, places, stamps, countsAt, out] = kernel.layout(
    total * dims * 8,
    total * 8,
    chain.byteLength,
    size,
    (size + 2) * 4,
    chain.byteLength,
    (total + 2) * 4,
    size * 4,
    (EDGES_PER_CALL + total + 1) * 4,
  );
  const { buffer, exports } = kernel;
  let end = rows;
  for (const { values } of [shard, ...loans]) {
    new Float64Array(buffer, end).set(values);
    end += values.byteLength;
  }
  const joined = new Uint8Array(buffer, joinedAt, size).fill(1);
  for (let run = 1; run < runs.starts.length; run++) joined[runs.starts[run] - 1] = 0;
  writeChain(
    new Int32Array(buffer, chainAt),
    chain,
    settings.firstNodes[shard.self],
    size,
    IntIndex.of(borrowed),
  );
  exports.measure(rows, total, dims, norms);
  exports.indexChain(chainAt, chain.length, size, total, reach, joinedAt, starts, places, stamps);

  const counts = new Int32Array(buffer, countsAt, size);
  const found: Int32Array[] = [];
  for (let row = 0; row < size; ) {
    const next = exports.link(
      rows,
      norms,
      dims,
      cosineFloor(settings.minSim),
      row,
      EDGES_PER_CALL,
      countsAt,
      out,
    );
    let edges = 0;
    while (row < next) edges += counts[row++];
    found.push(new Int32Array(buffer, out, edges).slice());
  }
  return { counts: counts.slice(), similar: concat(Int32Array, found) };
}

export function checkPairs(shard: Chained, loans: Loan[], settings: Settings): Checked {
  const { ids } = shard;
  const borrowed = concatBy(Int32Array, loans, ({ nodes }) => nodes);
  const lenders = concatBy(Int32Array, loans, ({ from, nodes }) =>
    new Int32Array(nodes.length).fill(from),
  );
  const { counts, similar } = findSimilar(shard, loans, borrowed, settings);
  const ownEnds = intLists(settings.firstNodes.length - 1);
  const otherEnds = intLists(ownEnds.length);
  const starts = new Int32Array(ids.length + 1);
  let inner = 0;
  for (let node = 0, at = 0; node < ids.length; node++) {
    for (const end = at + counts[node]; at < end; at++) {
      const guest = similar[at] - ids.length;
      if (guest < 0) similar[inner++] = similar[at];
      else {
        ownEnds[lenders[guest]].push(node);
        otherEnds[lenders[guest]].push(borrowed[guest] - settings.firstNodes[lenders[guest]]);
      }
    }
    starts[node + 1] = inner;
  }
  return {
    ids,
    starts,
    targets: similar.subarray(0, inner),
    ownEnds: ownEnds.map(({ items }) => items),
    otherEnds: otherEnds.map(({ items }) => items),
  };
}

export function joinBorders(
  { ids, starts, targets, ownEnds }: Checked,
  told: Letter<Int32Array>[],
): GraphShard {
  const ends = [...ownEnds];
  for (const [checker, nodes] of told) ends[checker] = nodes;
  return { ids, starts, targets, halo: haloOf(ends) };
}

export function keepSimilarPairs(
  shards: RDD<SortedShard>,
  chains: RDD<Int32Array>,
  settings: Settings,
  held: Held,
): RDD<GraphShard> {
  const count = shards.getNumPartitions();
  const zipped = zipShards(shards, chains, (shard, chain) => ({ ...shard, chain }));
  const chained = mapShards(zipped, (shard, self): Chained => ({ ...shard, self }));
  if (count === 1) return chained.map((shard) => joinBorders(checkPairs(shard, [], settings), []));
  const loans = deliver(
    chained.flatMap((shard) => lend(shard, settings, settings.dims)),
    count,
    { readOnly: true },
  );
  const checked = held.keep(
    zipShards(chained, loans, (shard, own) => checkPairs(shard, own, settings)),
  );
  const verdicts = checked.mapPartitionsWithIndex((self, [{ otherEnds }]) =>
    otherEnds.flatMap((nodes, lender): Letter<Letter<Int32Array>>[] =>
      nodes.length > 0 ? [[lender, [self, nodes]]] : [],
    ),
  );
  return zipShards(checked, deliver(verdicts, count), joinBorders);
}
