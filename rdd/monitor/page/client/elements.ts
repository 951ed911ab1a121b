// All of the page is built from these. Strings become text nodes, so no user's text is ever markup.
type Child = Node | string | false | undefined;
type Attributes = Record<string, string | number>;

function fill<T extends Element>(element: T, attributes: Attributes, children: Child[]): T {
  for (const name in attributes) element.setAttribute(name, String(attributes[name]));
  for (const child of children) if (child) element.append(child);
  return element;
}

/** Creates an HTML element. Children that are false or undefined are skipped. */
export function html(tag: string, attributes: Attributes, ...children: Child[]): HTMLElement {
  return fill(document.createElement(tag), attributes, children);
}

/** Creates an element in the SVG namespace, in the way of `html`. */
export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** A column's heading, its cell for a row, and whether it holds figures. */
export type Column<Row> = [heading: string, cell: (row: Row) => Child, align?: 'figure'];

/** A table that scrolls when it is long or wide. */
export function table<Row>(rows: Row[], columns: Column<Row>[]): HTMLElement {
  const head = columns.map(([heading, , align = '']) => html('th', { class: align }, heading));
  const body = rows.map((row) =>
    html(
      'tr',
      {},
      ...columns.map(([, cell, align = '']) => html('td', { class: align }, cell(row))),
    ),
  );
  return html('table', {}, html('thead', {}, html('tr', {}, ...head)), html('tbody', {}, ...body));
}

/** Creates a paragraph of secondary text. */
export function note(text: string): HTMLElement {
  return html('p', { class: 'note' }, text);
}
