import type { Store } from '../store.js';

/** Loads the store for a kind of URL. Each has libraries that a program without it never loads. */
export async function remoteStore(
  kind: 's3' | 'web' | 'hdfs',
  webhdfs: string | undefined,
): Promise<Store> {
  if (kind === 's3') return (await import('./s3/s3-store.js')).s3Store;
  if (kind === 'web') return (await import('./web-store.js')).webStore;
  return (await import('./hdfs/hdfs-store.js')).hdfsStore(webhdfs);
}
