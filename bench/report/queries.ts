// The times of a workload's queries one by one, as Markdown.
import type { Comparison } from '../harness/results.js';
import { digits, paragraphs, table } from './markdown.js';
import { geometricMean, queryRatios, queryTimes } from './verdict.js';

/** Here a ratio is our time divided by theirs, which is how TPC-H results are usually read. */
function summaryOf(row: Comparison): string {
  const shares = queryRatios(row).map((ratio) => 1 / ratio);
  const worst = Math.max(...shares);
  return (
    `- Against ${row.against}, rdd-ts takes **${digits(geometricMean(shares))}** times as long in ` +
    `geometric mean, and ${digits(worst)} times on its worst query, ${shares.indexOf(worst) + 1}.`
  );
}

/** The rows that time their queries one by one. Each ratio is from the runs of its own row. */
export function queriesTable(comparisons: Comparison[]): string {
  const rows = comparisons.filter(({ ours }) => ours.querySeconds);
  if (rows.length === 0) return '';
  const columns = [
    queryTimes(rows[0].ours).map((seconds) => `${digits(seconds)} s`),
    ...rows.map((row) =>
      queryRatios(row).map(
        (ratio, q) => `${digits(queryTimes(row.other)[q])} s (${digits(1 / ratio)})`,
      ),
    ),
  ];
  return paragraphs(
    `${rows[0].title}, with our joins ordered by hand. Its rows above give geometric means over the ` +
      'queries. Here the brackets hold our time divided by theirs.',
    table(
      ['query', 'rdd-ts', ...rows.map(({ against }) => against)],
      columns[0].map((_, q) => [String(q + 1), ...columns.map((cells) => cells[q])]),
    ),
    rows.map(summaryOf).join('\n'),
  );
}
