import { Parser } from 'saxen';
import { decodeEntities } from '../../common/xml-entities.js';

/** An XML document, or one of its elements. `text` is its own, with its whitespace. */
export interface XmlNode {
  name: string;
  text: string;
  children: XmlNode[];
}

/** Parses an XML document. One that is malformed has no elements, so that no listing is cut short. */
export function parseXml(xml: string): XmlNode {
  const open: XmlNode[] = [{ name: '', text: '', children: [] }];
  const parser = new Parser();
  parser.on('openTag', (name) => {
    open.unshift({ name, text: '', children: [] });
    open[1].children.push(open[0]);
  });
  parser.on('closeTag', () => open.shift());
  parser.on('text', (text) => (open[0].text += decodeEntities(text)));
  parser.on('cdata', (text) => (open[0].text += text));
  return parser.on('error', () => {}).parse(xml) ? { name: '', text: '', children: [] } : open[0];
}

/** Tells whether a document's root element is left open. */
export function isCutShort(text: string): boolean {
  const [, root, isEmpty] = /<([\w:]+)[^>]*?(\/)?>/.exec(text) ?? [];
  return root !== undefined && !isEmpty && !text.trimEnd().endsWith(`</${root}>`);
}

/** Lists the elements of this name at any depth. */
export const elementsNamed = ({ children }: XmlNode, name: string): XmlNode[] =>
  children.flatMap((child) => (child.name === name ? [child] : elementsNamed(child, name)));

/** Returns the text of the first element of this name, if there is one. */
export const textIn = (node: XmlNode, name: string): string | undefined =>
  elementsNamed(node, name)[0]?.text;
