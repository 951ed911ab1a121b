// Reads the cluster config's JSON as editors and shells save it.
import { readFileSync } from 'node:fs';
import { ClusterError, messageOf } from '../../../errors.js';

const EXAMPLE = 'It is a JSON file such as {"hosts": ["user@node1", "user@node2"]}.';

/** Encodings by byte order mark. Windows PowerShell's `>` writes UTF-16 with such a mark. */
const ENCODINGS_BY_BOM: Record<string, string> = { fffe: 'utf-16le', feff: 'utf-16be' };

const lineAt = (text: string, position: number): number =>
  text.slice(0, position).split(/\r\n?|\n/).length;

function readText(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new ClusterError(`Cannot read the cluster config ${file} (${code}). ${EXAMPLE}`);
  }
  const text = new TextDecoder(ENCODINGS_BY_BOM[bytes.toString('hex', 0, 2)]).decode(bytes);
  // Other encodings are rejected, because a wrong guess could change a user name or the path of a
  // key.
  const bad = text.search(/[\0\uFFFD]/);
  if (bad < 0) return text;
  throw new ClusterError(
    `The cluster config ${file} is not UTF-8 text in line ${lineAt(text, bad)}. Save it as UTF-8.`,
  );
}

/**
 * Parses a cluster config file in UTF-8 or UTF-16. Throws a ClusterError that says what is wrong
 * with it.
 */
export function readJson(file: string): unknown {
  const text = readText(file);
  if (text.trim() === '') throw new ClusterError(`The cluster config ${file} is empty. ${EXAMPLE}`);
  try {
    return JSON.parse(text);
  } catch (error) {
    // V8 gives either a position or an excerpt, which may span lines.
    const problem = messageOf(error)
      .replace(/ in JSON at position (\d+).*/, (_, at) => ` in line ${lineAt(text, Number(at))}`)
      .replace(/ is not valid JSON$/, '')
      .replace(/\s+/g, ' ');
    throw new ClusterError(
      `The cluster config ${file} is not valid JSON: ${problem}. JSON has no comments and no ` +
        'comma before ] or }. Its text is in double quotes, with each backslash doubled.',
    );
  }
}
