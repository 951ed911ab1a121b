import { createRequire } from 'node:module';

type StringWidth = typeof import('string-width');

/** Each of these characters takes one column: ASCII and the Latin alphabets, without the soft hyphen. */
const NARROW = /^[ -~\u00a0-\u00ac\u00ae-\u02ff]*$/;

let library: StringWidth | undefined;

function load(): StringWidth {
  try {
    // This call puts the package into the bundles: a host lacks it, and Jest could not load it.
    return require('string-width') as StringWidth;
  } catch {
    // Outside a bundle this is an ES module, which has no `require`.
    return createRequire(import.meta.url)('string-width');
  }
}

/** The columns that text takes on a terminal, where a CJK character or an emoji takes two. */
export function textWidth(text: string): number {
  if (NARROW.test(text)) return text.length;
  library ??= load();
  return library.default(text);
}
