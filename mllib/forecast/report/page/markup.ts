// HTML in which every value is text, unless it is Markup itself.
import type { TextTable } from '../../scoring/text.js';

/** HTML that is already safe, and is inserted without escaping. */
export class Markup {
  constructor(readonly source: string) {}
}

type Content = string | number | Markup | readonly Content[];

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === 'object') return content.map(sourceOf).join('');
  return String(content).replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

/** A template tag that escapes every value except Markup. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.reduce((source, part, i) => source + sourceOf(values[i - 1]) + part));
}

/** An HTML table that highlights the rows for which `isBest` holds. */
export function tableOf({ header, rows }: TextTable, isBest: (row: number) => boolean): Markup {
  const kinds = header.map((_, c) =>
    rows.every((cells) => /^[-<\d]/.test(cells[c])) ? 'number' : 'text',
  );
  const head = header.map((name, c) => html`<th scope="col" class="${kinds[c]}">${name}</th>`);
  const body = rows.map((cells, row) => {
    const data = cells.map((cell, c) => html`<td class="${kinds[c]}">${cell}</td>`);
    return html`<tr class="${isBest(row) ? 'best' : ''}">${data}</tr>`;
  });
  return html`<div class="wide"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}
