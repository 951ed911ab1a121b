import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { tempFolder } from './folder.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A user's project with these files, in which rdd-ts and zod are installed. */
export function project(t, files) {
  const cwd = tempFolder(t);
  const write = (more) => {
    for (const [name, text] of Object.entries(more)) {
      mkdirSync(dirname(join(cwd, name)), { recursive: true });
      writeFileSync(join(cwd, name), text);
    }
  };
  write(files);
  mkdirSync(join(cwd, 'node_modules'), { recursive: true });
  symlinkSync(ROOT, join(cwd, 'node_modules/rdd-ts'));
  symlinkSync(join(ROOT, 'node_modules/zod'), join(cwd, 'node_modules/zod'));
  const node = (args, variables = {}) =>
    promisify(execFile)(process.execPath, args, {
      cwd,
      env: { ...process.env, FORCE_COLOR: '0', ...variables },
      maxBuffer: 2 ** 26,
    });
  return { cwd, write, node };
}
