const ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));
const ENTITY = /&(?:#x0*([\da-f]{1,6})|#0*(\d{1,7})|([a-z]+));/gi;

/** Decodes the entities of XML text. The decoder in saxen cuts characters past U+FFFF to 16 bits. */
export function decodeEntities(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(ENTITY, (whole, hex, decimal, name) => {
    if (name) return ENTITIES.get(name) ?? whole;
    const code = hex ? Number.parseInt(hex, 16) : +decimal;
    return code <= 0x10ffff ? String.fromCodePoint(code) : whole;
  });
}
