import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** An empty folder that is removed when the test ends. */
export function tempFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), 'rdd-test-'));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
