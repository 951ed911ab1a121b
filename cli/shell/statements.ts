// Finds where the statements of typed or pasted TypeScript start and end.
import { parse } from '../../rdd/internal/syntax.js';
import { problemOf, transpile } from './transpile.js';

const ONLY_COMMENTS = /^(\s|\/\/.*(?!.)|\/\*([^*]|\*(?!\/))*\*\/)*$/;

/** Whether the text ends in the middle of a statement. */
export function isIncomplete(text: string): boolean {
  const problem = problemOf(text);
  // Of all strings, only a template may span lines.
  if (/Unterminated string/.test(problem)) return problemOf(`${text}\``) !== problem;
  return /end of file|terminate multi-line comment/.test(problem);
}

/**
 * Lists the offsets at which top-level statements start, and whether each compiles to nothing.
 * esbuild has no syntax tree to read, but it keeps a `!` comment that stands before a statement.
 */
function statementsOf(text: string): { start: number; isDropped: boolean }[] {
  const marked = text.replace(/(?<!\\\r?\n?)^|(?<=;)(?=.*\S)/gm, (_, at: number) => {
    if (text[at - 1] !== ';') return `//!@${at}@\n`;
    return problemOf(text.slice(0, at)) ? '' : `/*!@${at}@*/`;
  });
  const { code } = transpile(marked);
  const { body } = parse(code);
  const marks = [...code.matchAll(/\/[/*]!@(\d+)@/g)].filter(
    ({ index }) => !body.some(({ start, end }) => start <= index && index < end),
  );
  return marks.map(({ 1: start, index }, i) => ({
    start: Number(start),
    isDropped: !body.some(({ end }) => index < end && end <= (marks[i + 1]?.index ?? Infinity)),
  }));
}

/** Whether the lines that came with a complete text go on with its last statement. */
export function isContinued(text: string, lines: string[]): boolean {
  let rest = '';
  for (const line of lines) {
    rest += `${line}\n`;
    if (ONLY_COMMENTS.test(rest) || isIncomplete(text + rest)) continue;
    const problem = problemOf(text + rest);
    // A name that is declared again, or an error that the rest has alone, is the next entry's.
    if (problem) return !['', problem].includes(problemOf(rest));
    return !statementsOf(text + rest).some(({ start }) => start === text.length);
  }
  return isIncomplete(text + rest);
}

/** esbuild drops a statement that it folds to a constant, such as `-1`, but it keeps `0, -1`. */
export function keepConstants(text: string): string {
  return statementsOf(text).reduceRight((kept, { start, isDropped }, i, all) => {
    const own = text.slice(start, all[i + 1]?.start);
    const isConstant = isDropped && !ONLY_COMMENTS.test(own) && !problemOf(`0,${own}`);
    return isConstant ? `${kept.slice(0, start)};0,${kept.slice(start)}` : kept;
  }, text);
}
