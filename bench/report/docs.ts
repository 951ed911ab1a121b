import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { replaceFile } from '../harness/folders.js';
import { type Result, saveResult } from '../harness/results.js';
import { commandsTable } from './commands.js';
import { estimatesTable, partitionsTable, workersTable } from './costs.js';
import { paragraphs } from './markdown.js';
import { scalingPlots } from './plots.js';
import { comparisonTable, ratesTable, scalingTable } from './tables.js';

/** Beside the page: its plots, and the results that it was written from. */
export const FIGURES = 'performance';

/** The sections of the page that gather all the results of one kind, each with its table. */
export const GATHERED: Record<string, (results: Result[]) => string> = {
  commands: commandsTable,
  workers: workersTable,
  partitions: partitionsTable,
  estimates: estimatesTable,
};

function fill(page: string, section: string, text: string): string {
  const [start, end] = [`<!-- ${section} -->`, `<!-- /${section} -->`];
  const [from, to] = [page.indexOf(start), page.indexOf(end)];
  if (from < 0 || to < from) throw new Error(`performance.md lacks ${start} and ${end}.`);
  return `${page.slice(0, from)}${start}\n\n${text}\n\n${page.slice(to)}`;
}

/** Rewrites the marked sections of performance.md in the folder `docs`, and its plots. */
export function writeDocs(docs: string, results: Result[], unmeasured: string[]): void {
  const path = join(docs, 'performance.md');
  const missing = unmeasured.map((id) => `\`${id}\``).join(', ');
  const table = paragraphs(comparisonTable(results), missing && `Not measured: ${missing}.`);
  let page = fill(readFileSync(path, 'utf8'), 'results', table);
  for (const [section, tableOf] of Object.entries(GATHERED))
    page = fill(page, section, tableOf(results) || 'Not measured.');
  for (const result of results) {
    saveResult(join(docs, FIGURES), result);
    if (result.kind === 'rates') page = fill(page, 'kernels', ratesTable(result));
    if (result.kind !== 'scaling') continue;
    const plots = scalingPlots(result);
    for (const { name, svg } of plots) replaceFile(join(docs, FIGURES, name), svg);
    const images = plots.map(({ name, caption }) => `![${caption}](${FIGURES}/${name})`);
    page = fill(page, 'scaling', [...images, scalingTable(result)].join('\n\n'));
  }
  replaceFile(path, page);
}
