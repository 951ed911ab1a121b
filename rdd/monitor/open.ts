import type { Settings } from '../api/options.js';
import type { Monitor } from './events.js';
import { Progress } from './progress.js';

/** The monitors that a context's options ask for. */
export async function openMonitors({ progress, ui }: Settings): Promise<Monitor[]> {
  const monitors: Monitor[] = [];
  if (ui) {
    const { openJobPage } = await import('./page/open.js');
    monitors.push(await openJobPage(ui === true ? undefined : ui));
  }
  if (progress) monitors.push(new Progress(process.stderr));
  return monitors;
}
