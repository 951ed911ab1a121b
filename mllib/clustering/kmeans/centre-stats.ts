import type { RDD } from '../../../rdd/index.js';
import { addToNearest } from '../../kernels/nearest.js';
import { addInto, columnOf } from '../../linalg/rows.js';
import type { RowMatrix } from '../common/row-matrix.js';

/** The sums of one assignment of rows to centres. `addToNearest` describes the layout of `sums`. */
export class CentreStats {
  constructor(
    readonly centres: Float64Array,
    readonly width: number,
    readonly sums: Float64Array = new Float64Array((centres.length / width) * (width + 2)),
  ) {}

  /** The number of rows that each centre has. */
  get sizes(): number[] {
    return [...columnOf([this.sums], this.width + 2, this.width)];
  }

  /** Each centre's sum of squared distances. */
  get costs(): number[] {
    return [...columnOf([this.sums], this.width + 2, this.width + 1)];
  }

  get rows(): number {
    return this.sizes.reduce((a, b) => a + b);
  }

  get cost(): number {
    return this.costs.reduce((a, b) => a + b);
  }

  /** The mean of each centre's rows. A centre with no rows stays where it is. */
  means(): Float64Array {
    const { width, sums } = this;
    const means = this.centres.slice();
    for (let to = 0, from = 0; to < means.length; to += width, from += width + 2) {
      const size = sums[from + width];
      if (size > 0) for (let c = 0; c < width; c++) means[to + c] += sums[from + c] / size;
    }
    return means;
  }
}

/** Up to this many bytes of partial sums, adding on the driver is quicker than another stage. */
const DRIVER_BYTES = 8 * 2 ** 20;

/** Adds up the sums of all partitions. `add` adds one record to its partition's sums. */
export async function sumPartitions<Item>(
  items: RDD<Item>,
  { centres, width }: { centres: Float64Array; width: number },
  add: (total: Float64Array, item: Item) => Float64Array,
): Promise<CentreStats> {
  const zero = new CentreStats(centres, width).sums;
  const depth = items.getNumPartitions() * zero.byteLength > DRIVER_BYTES ? 2 : 1;
  return new CentreStats(centres, width, await items.treeAggregate(zero, add, addInto, depth));
}

/** Assigns every row to its nearest centre, in one pass. */
export function assignRows(
  { blocks, width }: RowMatrix,
  centres: Float64Array,
): Promise<CentreStats> {
  return sumPartitions(blocks, { centres, width }, (total, rows) =>
    addToNearest(rows, centres, width, total),
  );
}
