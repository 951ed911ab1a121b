/**
 * Maps items with at most `limit` calls running. After a failure it starts no more, and rejects only
 * when those that are running have ended, so that a clean-up cannot race with them.
 */
export async function mapConcurrently<T, R>(
  items: readonly T[],
  limit: number,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const results = new Array<R>(items.length);
  const errors: unknown[] = [];
  let next = 0;
  async function takeItems(): Promise<void> {
    while (next < items.length && errors.length === 0) {
      const index = next++;
      try {
        results[index] = await work(items[index]);
      } catch (error) {
        errors.push(error);
      }
    }
  }
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, takeItems));
  if (errors.length > 0) throw errors[0];
  return results;
}
