import type { Format } from './scan/options.js';
import type { ReadContext, Scan } from './scan/scan.js';

/**
 * The reader of each format. A reader and its libraries are loaded only when first used. `openText`
 * presents JSON as JSON Lines and a workbook's sheet as CSV.
 */
export const READERS: Record<Format, (context: ReadContext) => Promise<Scan>> = {
  csv: async (context) => (await import('./csv/read-csv.js')).readCsv(context),
  jsonl: async (context) => (await import('./jsonl/read-jsonl.js')).readJsonl(context),
  json: (context) => READERS.jsonl(context),
  xlsx: (context) => READERS.csv(context),
  parquet: async (context) => (await import('./parquet/read-parquet.js')).readParquet(context),
  arrow: async (context) => (await import('./arrow/read-arrow.js')).readArrow(context),
  arff: async (context) => (await import('./arff/read-arff.js')).readArff(context),
  libsvm: async (context) => (await import('./libsvm/read-libsvm.js')).readLibsvm(context),
};
