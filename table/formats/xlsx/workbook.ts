// Reads what the sheets of a workbook share: their list, the epoch, the strings and the formats.
import { DataError } from '../../../rdd/internal/common.js';
import type { TableFile } from '../scan/file-bytes.js';
import { type NumberKind, numberKind } from './numbers.js';
import { attributeText, WorkbookPackage } from './package.js';

/** A sheet of cells, as opposed to one that holds only a chart. */
export interface Sheet {
  name: string;
  part: string;
  isHidden: boolean;
}

/** An opened workbook. */
export interface Workbook {
  archive: WorkbookPackage;
  sheets: Sheet[];
  epoch: 1900 | 1904;
  strings: string[];
  /** The kind of number that each cell style shows. */
  kinds: NumberKind[];
}

/** Decodes the escapes, such as _x000D_, of characters that XML cannot hold. */
export const unescapeText = (text: string): string =>
  text.replace(/_x([\da-f]{4})_/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));

function readStrings(archive: WorkbookPackage, part: string): string[] {
  const strings: string[] = [];
  let text = '';
  let inText = false;
  // A Japanese string may come with its pronunciation, which is not shown.
  let inPhonetic = false;
  archive.parse(part, {
    open(name) {
      inPhonetic ||= name === 'rPh';
      inText = name === 't' && !inPhonetic;
    },
    text(piece) {
      if (inText) text += piece;
    },
    close(name) {
      inText = false;
      inPhonetic &&= name !== 'rPh';
      if (name !== 'si') return;
      strings.push(unescapeText(text));
      text = '';
    },
  });
  return strings;
}

function readKinds(archive: WorkbookPackage, part: string): NumberKind[] {
  const codes = new Map<number, string>();
  const ids: number[] = [];
  let list = '';
  archive.parse(part, {
    open(name, attributes) {
      if (/^(numFmts|cellXfs|cellStyleXfs|dxfs)$/.test(name)) list = name;
      if (name === 'numFmt' && list === 'numFmts')
        codes.set(Number(attributes().numFmtId), attributeText(attributes(), 'formatCode'));
      if (name === 'xf' && list === 'cellXfs') ids.push(Number(attributes().numFmtId ?? 0));
    },
  });
  return ids.map((id) => numberKind(id, codes.get(id)));
}

function readWorkbook(file: TableFile): Workbook {
  const archive = new WorkbookPackage(file);
  const main = archive.relationships('').find(({ type }) => type === 'officeDocument')?.part ?? '';
  if (!/workbook[^/]*\.xml$/i.test(main))
    throw new DataError(`${file.path} is not an .xlsx workbook. Save it as .xlsx or as CSV.`);
  const links = archive.relationships(main);
  const workbook: Workbook = { archive, sheets: [], epoch: 1900, strings: [], kinds: [] };
  archive.parse(main, {
    open(name, attributes) {
      const text = (key: string): string => attributeText(attributes(), key);
      if (name === 'workbookPr' && /^(1|true)$/.test(text('date1904'))) workbook.epoch = 1904;
      const link = name === 'sheet' ? links.find(({ id }) => id === text('id')) : undefined;
      if (link?.type !== 'worksheet') return;
      const isHidden = /hidden/i.test(text('state'));
      workbook.sheets.push({ name: unescapeText(text('name')), part: link.part, isHidden });
    },
  });
  for (const { type, part } of links) {
    if (type === 'sharedStrings') workbook.strings = readStrings(archive, part);
    if (type === 'styles') workbook.kinds = readKinds(archive, part);
  }
  return workbook;
}

const opened = new WeakMap<TableFile, Workbook>();

/** Opens a workbook, once for each task, however often that reads a sheet from its start. */
export function openWorkbook(file: TableFile): Workbook {
  const workbook = opened.get(file) ?? readWorkbook(file);
  opened.set(file, workbook);
  return workbook;
}
