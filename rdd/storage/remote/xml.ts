import { DomUtils, parseDocument } from 'htmlparser2';

/** An XML document, or one of its elements. */
export type XmlNode = ReturnType<typeof parseDocument> | ReturnType<typeof elementsNamed>[number];

/** Parses an XML document. */
export const parseXml = (text: string): XmlNode => parseDocument(text, { xmlMode: true });

/** Tells whether a document's root element is left open. The parser would close it in silence. */
export function isCutShort(text: string): boolean {
  const [, root, isEmpty] = /<([\w:]+)[^>]*?(\/)?>/.exec(text) ?? [];
  return root !== undefined && !isEmpty && !text.trimEnd().endsWith(`</${root}>`);
}

/** Lists the elements of this name at any depth. */
export const elementsNamed = (
  node: Pick<ReturnType<typeof parseDocument>, 'children'>,
  name: string,
): ReturnType<typeof DomUtils.getElementsByTagName> =>
  DomUtils.getElementsByTagName(name, node.children);

/** Returns the text of the first element of this name, if there is one. */
export function textIn(node: XmlNode, name: string): string | undefined {
  const [element] = DomUtils.getElementsByTagName(name, node.children, true, 1);
  return element && DomUtils.textContent(element);
}
