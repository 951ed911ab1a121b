// Replaces each zip archive among a table's files by those of its members that hold the table.
import { posix } from 'node:path';
import type { InputFile } from '../../rdd/index.js';
import { DataError, quoted, UsageError } from '../../rdd/internal/common.js';
import { isDataEntry, isZip, SIGNATURE_BYTES, zipEntries } from '../../rdd/internal/compression.js';
import {
  asDataError,
  contentChunks,
  firstBytes,
  readBytes,
  type TableFile,
  type ZipMember,
} from './scan/file-bytes.js';

const MEMBERS_LISTED = 8;
const HEAD_BYTES = 2 ** 14;
const DOCUMENT = /(^|\/)(readme|licen[sc]e)[^/]*$|\.(pdf|html?|xml|md|docx?|png|jpe?g)$/i;

function listMembers(members: ZipMember[]): string {
  const names = members.slice(0, MEMBERS_LISTED).map(({ entry }) => quoted(entry.name));
  const rest = members.length - names.length;
  return names.join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/** Returns the median number of delimiters in a member's first lines. */
function delimiterCount(member: ZipMember): number {
  const head = firstBytes(contentChunks(member), HEAD_BYTES).toString('latin1');
  const lines = head.replace(/"[^"]*"/g, '').split(/[\r\n]+/);
  const delimiter = [...'\t;|,'].find((char) => lines[lines.length >> 1].includes(char)) ?? ',';
  const counts = lines.filter(Boolean).map((line) => line.split(delimiter).length);
  return counts.sort((a, b) => a - b)[counts.length >> 1] ?? 0;
}

/** Returns the members that hold the most bytes among those of one ending and one width of rows. */
function mainMembers(members: ZipMember[]): ZipMember[] {
  const tables = members.filter(({ entry }) => !DOCUMENT.test(entry.name));
  // Files that differ only in their numbers and folders are parts of one table.
  const stems = new Set(tables.map(({ entry }) => posix.basename(entry.name).replace(/\d+/g, '')));
  if (stems.size <= 1) return stems.size === 1 ? tables : members;
  const groups = new Map<string, ZipMember[]>();
  for (const member of tables) {
    const ending = posix.extname(member.entry.name).toLowerCase();
    const key = /^\.([ct]sv|txt|dat)$/.test(ending) ? ending + delimiterCount(member) : ending;
    if (!groups.get(key)?.push(member)) groups.set(key, [member]);
  }
  const bytes = (group: ZipMember[]): number =>
    group.reduce((sum, { entry }) => sum + entry.size, 0);
  return [...groups.values()].reduce((a, b) => (bytes(b) > bytes(a) ? b : a));
}

function namedMembers(members: ZipMember[], name: string): ZipMember[] {
  const isNamed = ({ entry }: ZipMember): boolean => `/${entry.name}/`.includes(`/${name}/`);
  const named = members.filter(isNamed);
  if (named.length > 0) return named;
  throw new UsageError(
    `${members[0].archive.path} has no file ${quoted(name)}. It holds ${listMembers(members)}.`,
  );
}

/** The files that stand for one listed file. */
export interface OpenedArchive {
  files: TableFile[];
  notes: string[];
  /** Whether the `table` option was used up in choosing them. */
  usedTable?: boolean;
}

/** Returns the members of a zip archive that are to be read. Any other file stands for itself. */
export function openArchive(file: InputFile, table: string | number | undefined): OpenedArchive {
  const asItIs = { files: [file], notes: [] };
  if (!isZip(readBytes(file, 0, SIGNATURE_BYTES))) return asItIs;
  try {
    const entries = zipEntries(file);
    if (entries.some(({ name }) => name === '[Content_Types].xml')) return asItIs;
    if (entries.some(({ name }) => name === 'META-INF/manifest.xml'))
      throw new DataError(
        `${file.path} is an OpenDocument file. Save the sheet as .xlsx or as CSV.`,
      );
    const members = entries
      .filter((entry) => isDataEntry(entry) && entry.size > 0)
      .map((entry) => ({
        path: `${file.path}/${entry.name}`,
        size: entry.packedSize,
        archive: file,
        entry,
      }));
    if (members.length === 0) throw new DataError(`${file.path} is an archive with no data in it.`);
    const isOwnName = members.length > 1 || members[0].entry.name === table;
    if (typeof table === 'string' && isOwnName)
      return { files: namedMembers(members, table), notes: [], usedTable: true };
    const files = mainMembers(members);
    const chosen = new Set(files);
    const others = members.filter((member) => !chosen.has(member));
    const read = `${listMembers(files)} ${files.length > 1 ? 'were read as one table' : 'was read'}`;
    const unread = others.length > 0 ? `, and not ${listMembers(others)}` : '';
    const note = `${file.path}: ${read}${unread}. Name one file with --table.`;
    return { files, notes: members.length > 1 ? [note] : [] };
  } catch (error) {
    throw asDataError(error);
  }
}
