import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Context, type InputFile, type RDD, RddError } from '../../rdd/index.js';
import { isUrl } from '../../rdd/internal/storage.js';
import { damaged } from './format.js';
import { readFrames } from './frames.js';

/**
 * The part of a model's state that is too large for the driver: an RDD of plain records, such as
 * blocks of training rows. Saving and loading keep its partitions and their order.
 */
export class ModelBlocks<Block> {
  readonly #rddByContext = new WeakMap<Context, RDD<Block>>();

  /** `source` is the RDD, which the caller has cached, or a saved model's file per partition. */
  constructor(readonly source: RDD<Block> | InputFile[]) {}

  /** The records on the context of the table being transformed. Treat them as read-only. */
  rdd(sc: Context): RDD<Block> {
    const { source } = this;
    if (!Array.isArray(source)) {
      if (source.context === sc) return source;
      throw new RddError(
        'This model keeps its training rows on the context that fitted it, and the table belongs ' +
          'to another. Save the model while that context runs, and use loadModel.',
      );
    }
    const rdd = this.#rddByContext.get(sc) ?? readPartitions<Block>(sc, source);
    this.#rddByContext.set(sc, rdd);
    return rdd;
  }
}

function readPartitions<Block>(sc: Context, files: InputFile[]): RDD<Block> {
  if (files.length === 0) return sc.emptyRDD();
  for (const { path } of files) {
    if (!isUrl(path) && !existsSync(path))
      throw damaged(dirname(path), 'it was replaced or removed after loading');
  }
  const records = sc.parallelize(files, files.length).flatMap((file) => readFrames(file));
  return (records as RDD<Block>).cache({ readOnly: true });
}
