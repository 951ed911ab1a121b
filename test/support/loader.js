// Loads the tests through tsx, and dist/ as it is.
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

if (isMainThread) {
  await import('tsx');
  register('../../dist/cli/program/own-files.js', import.meta.url);
}
