// Results go to stdout, and everything else to stderr.
import { alignedText, shortNumber } from '../rdd/internal/common.js';

type Cell = string | number | null | undefined;

const textOf = (cell: Cell): string =>
  typeof cell === 'number' ? shortNumber(cell) : (cell ?? '-');

/** Prints a line of results. */
export function printLine(text = ''): void {
  process.stdout.write(`${text}\n`);
}

/** Prints results in aligned columns. Numbers get six significant digits, and null is "-". */
export function printTable(header: readonly string[], rows: readonly (readonly Cell[])[]): void {
  process.stdout.write(
    alignedText(
      header,
      rows.map((cells) => cells.map(textOf)),
    ),
  );
}

/** Prints results as JSON. */
export function printJson(value: unknown): void {
  printLine(JSON.stringify(value, null, 2));
}

/** Prints progress or a warning. */
export function printNote(text: string): void {
  process.stderr.write(`${text}\n`);
}
