import type { Monitor } from '../monitor/events.js';
import { ConsoleProgressBar } from '../monitor/progress.js';
import type { ContextSettings } from './settings.js';

/**
 * Opens the monitors that a context's options ask for. The job page's code is loaded only if it is
 * wanted.
 */
export async function openMonitors({ progress, ui }: ContextSettings): Promise<Monitor[]> {
  const monitors: Monitor[] = [];
  if (ui) {
    const { openJobPage } = await import('../monitor/page/open.js');
    monitors.push(await openJobPage(ui === true ? undefined : ui));
  }
  if (progress) monitors.push(new ConsoleProgressBar(process.stderr));
  return monitors;
}
