/** A number to three significant digits. */
export const digits = (value: number): string =>
  value.toLocaleString('en', { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });

export function table(header: string[], rows: string[][]): string {
  const lines = [header, header.map(() => '---'), ...rows];
  return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** The parts that are not empty, with a blank line between them. */
export const paragraphs = (...parts: string[]): string => parts.filter(Boolean).join('\n\n');
