import { accessSync, constants, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { messageOf, RddError } from '../../errors.js';
import { writeLocalFile } from '../../storage/disk/atomic-write.js';
import type { Monitor } from '../events.js';
import { createPageRenderer } from './document.js';
import { PageStateRecorder } from './recorder.js';
import { PageServer } from './server.js';

const cannotSave = (path: string, reason: string): string =>
  `The job page cannot be saved to ${path}: ${reason}.`;

/** Checks the path at the start, so that a mistake in it does not show only after a long run. */
function checkWritable(path: string): void {
  try {
    accessSync(dirname(path), constants.W_OK);
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) throw new Error('it is a folder');
  } catch (error) {
    throw new RddError(
      `${cannotSave(path, messageOf(error))} Give ui the path of a file in a folder that exists.`,
    );
  }
}

/** A page that cannot be saved must not cost the program its result, so this only warns. */
async function save(path: string, html: string): Promise<void> {
  try {
    await writeLocalFile(path, [html]);
  } catch (error) {
    process.stderr.write(`${cannotSave(path, messageOf((error as Error).cause ?? error))}\n`);
  }
}

/** Serves the job page and prints its address. Closing it writes the page to `saveTo`, if given. */
export async function openJobPage(saveTo: string | undefined): Promise<Monitor> {
  const path = saveTo && resolve(saveTo);
  if (path) checkWritable(path);
  const recorder = new PageStateRecorder();
  const render = await createPageRenderer();
  const server = new PageServer(() => recorder.snapshot(), render);
  process.stderr.write(`Job page: ${await server.listen()}\n`);
  return {
    onEvent: (event) => recorder.onEvent(event),
    async close() {
      recorder.finish();
      if (path) await save(path, render(recorder.snapshot()));
      await server.close();
    },
  };
}
