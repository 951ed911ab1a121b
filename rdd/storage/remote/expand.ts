// Paths, folders and globs on a store that can only look up a file and list by prefix.
import picomatch from 'picomatch';
import { isCommitMarker } from '../commit-markers.js';
import { mapConcurrently } from '../concurrency.js';
import { atAnyDepth, folderOf, nameOf } from '../paths.js';
import {
  inNameOrder,
  isHidden,
  type ListedFile,
  STARTED,
  SUCCESS,
  savedFoldersOf,
  unfinishedError,
} from '../store.js';

/** What a listing may leave out. */
export interface Listing {
  /** The folders that this rejects. */
  enters?: (folder: string) => boolean;
  /** The files after this many. */
  limit?: number;
}

/** What `expand` needs of a store. Keys have no leading slash. */
export interface KeySpace {
  /** The URL to which a slash and a key are appended. */
  root: string;
  /** Looks up one file. */
  stat(key: string): Promise<ListedFile | undefined>;
  /** Lists the files whose keys start with `prefix`. */
  list(prefix: string, listing: Listing): Promise<ListedFile[]>;
}

const isVisible = (relative: string): boolean => !relative.split('/').some(isHidden);

/**
 * Rejects if a chosen file lies in a folder whose save did not finish, or if the listed folder is
 * such a one. Resolves to the markers of later saves. `listed` holds every file under the URL `covered`.
 */
async function checkFinished(
  space: KeySpace,
  covered: string,
  listed: ListedFile[],
  chosen: string[],
): Promise<ListedFile[]> {
  const isMarker = ({ path }: ListedFile): boolean => nameOf(path).startsWith(STARTED);
  const keyOf = (path: string): string => path.slice(space.root.length + 1);
  const folders = new Set(chosen.flatMap(savedFoldersOf));
  const above = [...folders].filter(
    (folder) => !`${folder}/`.startsWith(covered) && folder.length >= space.root.length,
  );
  const found = await mapConcurrently(above, 8, (folder) =>
    // Access may be limited to the prefix that was asked for.
    space.list(keyOf(`${folder}/${STARTED}`), { enters: () => false }).catch(() => []),
  );
  const markers = [...listed, ...found.flat()].filter(isMarker);
  for (const marker of markers) {
    const folder = folderOf(marker.path);
    if (!folders.has(folder) || isCommitMarker(marker.path)) continue;
    // A listing that ran beside the commit may have the marker and _SUCCESS, yet lack a part.
    const wasListed = !listed.includes(marker);
    const success = await space.stat(keyOf(`${folder}/${SUCCESS}`));
    if (!success || !(wasListed || listed.some(({ path }) => path === success.path)))
      throw unfinishedError(folder);
  }
  return markers.filter(({ path }) => isCommitMarker(path));
}

async function folderFiles(space: KeySpace, key: string): Promise<ListedFile[] | undefined> {
  const prefix = key === '' ? '' : `${key}/`;
  const covered = `${space.root}/${prefix}`;
  const listed = await space.list(prefix, { enters: (folder) => !isHidden(nameOf(folder)) });
  if (listed.length === 0) return undefined;
  const files = listed.filter(({ path }) => isVisible(path.slice(covered.length)));
  const markers = await checkFinished(space, covered, listed, [
    covered,
    ...files.map(({ path }) => path),
  ]);
  return [...markers, ...inNameOrder(files)];
}

async function globFiles(space: KeySpace, glob: string): Promise<ListedFile[] | undefined> {
  const wildcardAt = glob.search(/[*?[{\\]/);
  if (wildcardAt < 0) return undefined;
  const prefix = glob.slice(0, wildcardAt);
  const base = prefix.slice(0, prefix.lastIndexOf('/') + 1);
  const pattern = atAnyDepth(glob.slice(base.length));
  const matcher = (text: string): picomatch.Matcher =>
    picomatch(text.replace(/(?<!\\)[()|]/g, '\\$&'), { dot: true, nonegate: true, posix: true });
  const isMatch = matcher(pattern);
  const namesHidden = /(^|\/)[._]/.test(pattern);
  const levels = /\*\*|\{[^}]*\//.test(pattern) ? [] : pattern.split('/').map(matcher);
  const enters = (folder: string): boolean =>
    folder
      .slice(base.length)
      .split('/')
      .every((name, depth) => (namesHidden || !isHidden(name)) && (levels[depth]?.(name) ?? true));
  const listed = await space.list(prefix, { enters });
  const files = listed.filter(({ path }) => {
    const names = path.slice(space.root.length + 1 + base.length).split('/');
    // A folder that matches stands for its content.
    for (let depth = names.length; depth > 0; depth--) {
      if (isMatch(names.slice(0, depth).join('/'))) return namesHidden || !names.some(isHidden);
      if (isHidden(names[depth - 1])) break;
    }
    return false;
  });
  const paths = files.map(({ path }) => path);
  const markers = await checkFinished(space, `${space.root}/${prefix}`, listed, paths);
  return files.length > 0 ? [...markers, ...inNameOrder(files)] : undefined;
}

/** Lists what a key stands for: that file, else that folder, else the matches of that glob. */
export async function expand(space: KeySpace, key: string): Promise<ListedFile[] | undefined> {
  const file = key === '' || key.endsWith('/') ? undefined : await space.stat(key);
  if (file && file.size > 0) return [file];
  // Some servers show a folder as an empty file of the same name.
  const bare = key.replace(/\/$/, '');
  if (file) return (await folderFiles(space, bare).catch(() => undefined)) ?? [file];
  return (await folderFiles(space, bare)) ?? globFiles(space, bare);
}
