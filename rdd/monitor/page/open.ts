import type { Monitor } from '../events.js';
import { OutputFile } from '../output-file.js';
import { createPageRenderer } from './document.js';
import { PageStateRecorder } from './recorder.js';
import { PageServer } from './server.js';

/** Serves the job page and prints its address. Closing it writes the page to `saveTo`, if given. */
export async function openJobPage(saveTo: string | undefined): Promise<Monitor> {
  const file = saveTo ? new OutputFile(saveTo, 'The job page', 'ui') : undefined;
  const recorder = new PageStateRecorder();
  const render = await createPageRenderer();
  const server = new PageServer(() => recorder.snapshot(), render);
  process.stderr.write(`Job page: ${await server.listen()}\n`);
  return {
    samples: 'all',
    onEvent: (event) => recorder.onEvent(event),
    async close() {
      recorder.finish();
      await file?.save(render(recorder.snapshot()));
      await server.close();
    },
  };
}
