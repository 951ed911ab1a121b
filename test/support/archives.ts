// Writes zip archives and workbooks, with none of the product's code.
import { crc32, deflateRawSync } from 'node:zlib';

/** Packs `{ name: content }` as a zip archive. `sizeOf` can make an entry state another size. */
export function zipOf(files, sizeOf = (_name, size) => size) {
  const [entries, directory] = [[], []];
  let offset = 0;
  for (const [path, content] of Object.entries<string | Buffer>(files)) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(bytes);
    const fields = Buffer.alloc(26);
    fields.writeUInt16LE(20, 0);
    fields.writeUInt16LE(8, 4);
    fields.writeUInt32LE(crc32(bytes), 10);
    fields.writeUInt32LE(packed.length, 14);
    fields.writeUInt32LE(sizeOf(path, bytes.length), 18);
    fields.writeUInt16LE(name.length, 22);
    const rest = Buffer.alloc(14);
    rest.writeUInt32LE(offset, 10);
    entries.push(Buffer.from('PK\x03\x04'), fields, name, packed);
    directory.push(Buffer.from('PK\x01\x02\x14\0'), fields, rest, name);
    offset += 30 + name.length + packed.length;
  }
  const end = Buffer.alloc(22);
  end.write('PK\x05\x06');
  end.writeUInt16LE(directory.length / 4, 8);
  end.writeUInt16LE(directory.length / 4, 10);
  end.writeUInt32LE(Buffer.concat(directory).length, 12);
  end.writeUInt32LE(offset, 16);
  return Buffer.concat([...entries, ...directory, end]);
}

const escaped = (text) => text.replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);
const links = (targets) =>
  `<Relationships>${targets
    .map(([type, target], i) => `<Relationship Id="r${i}" Type="x/${type}" Target="${target}"/>`)
    .join('')}</Relationships>`;

/**
 * Returns the parts of a workbook of `{ name: rows }`. A cell is a string, a number, a boolean, a
 * Date, null, or `{ xml }` for the attributes and content of its element.
 */
export function workbookParts(sheets, { epoch = 1900 } = {}) {
  const strings = [];
  const cell = (value, reference) => {
    if (value === null || value === '') return '';
    const c = (rest) => `<c r="${reference}" ${rest}</c>`;
    if (value.xml) return c(value.xml);
    if (value instanceof Date)
      return c(`s="1"><v>${value.getTime() / 864e5 + (epoch === 1900 ? 25569 : 24107)}</v>`);
    if (typeof value === 'string') return c(`t="s"><v>${strings.push(value) - 1}</v>`);
    return c(`t="${typeof value === 'boolean' ? 'b' : 'n'}"><v>${Number(value)}</v>`);
  };
  const row = (cells, r) =>
    `<row r="${r + 1}">${cells.map((value, c) => cell(value, `${String.fromCharCode(65 + c)}${r + 1}`)).join('')}</row>`;
  const names = Object.keys(sheets);
  const parts = names.map((name, i) => [
    `xl/sheet${i}.xml`,
    `<worksheet><sheetData>${sheets[name].map(row).join('')}</sheetData></worksheet>`,
  ]);
  return {
    '[Content_Types].xml': '<Types/>',
    '_rels/.rels': links([['officeDocument', 'xl/workbook.xml']]),
    'xl/workbook.xml': `<workbook><workbookPr date1904="${epoch === 1904}"/><sheets>${names
      .map((name, i) => `<sheet name="${escaped(name)}" r:id="r${i}"/>`)
      .join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': links([
      ...names.map((_, i) => ['worksheet', `sheet${i}.xml`]),
      ['styles', '/xl/styles.xml'],
      ['sharedStrings', 'strings.xml'],
    ]),
    'xl/styles.xml':
      '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[$-407]dd\\.mm\\.yyyy\\ hh:mm"/>' +
      '<numFmt numFmtId="165" formatCode="0.0 &quot;kWh/day&quot;"/></numFmts><cellXfs>' +
      '<xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="46"/></cellXfs></styleSheet>',
    'xl/strings.xml': `<sst>${strings.map((text) => `<si><t>${escaped(text)}</t></si>`).join('')}</sst>`,
    ...Object.fromEntries(parts),
  };
}

export const workbookOf = (sheets, options?) => zipOf(workbookParts(sheets, options));
