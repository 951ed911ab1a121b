import test from 'ava';
import { Context } from 'rdd-ts';

/** Retries are off, because recovery would hide a fault in the code under test. */
const QUIET = { cores: 2, retries: 0, progress: false };

/** A context for all the tests of a file. */
export async function sharedContext(options = {}) {
  const sc = await Context.start({ ...QUIET, ...options });
  test.after.always(() => sc.stop());
  return sc;
}

/** A context that stops when the test ends. */
export async function ownContext(t, options = {}) {
  const sc = await Context.start({ ...QUIET, ...options });
  t.teardown(() => sc.stop());
  return sc;
}
