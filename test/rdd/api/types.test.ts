import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import test from 'ava';

test('pair operators compile only on pairs, and joins infer their result', (t) => {
  const flags = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --types node';
  const { status, stdout } = spawnSync(
    'node_modules/.bin/tsc',
    [...flags.split(' '), 'test/rdd/api/fixtures/types.ts'],
    { cwd: fileURLToPath(new URL('../../..', import.meta.url)), encoding: 'utf8' },
  );
  t.deepEqual({ status, stdout }, { status: 0, stdout: '' });
});
