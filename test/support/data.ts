import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import test from 'ava';

/** The public data sets lie beside the project, and are never committed. */
export const sharedPath = (path) =>
  fileURLToPath(new URL(`../../../shared/${path}`, import.meta.url));

/** `test.serial`, or a visible skip where the public data is absent. */
export const testWithData = existsSync(sharedPath('data')) ? test.serial : test.serial.skip;
