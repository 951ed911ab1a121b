import type { Monitor } from '../monitor/events.js';
import { ConsoleProgressBar } from '../monitor/progress/console-progress-bar.js';
import type { ContextSettings } from './settings.js';

/**
 * Opens the monitors that a context's options ask for. The code of the profile and the job page is
 * loaded only if it is wanted.
 */
export async function openMonitors({ progress, ui, profile }: ContextSettings): Promise<Monitor[]> {
  const monitors: Monitor[] = [];
  if (profile) {
    const { openProfile } = await import('../monitor/profile/open.js');
    monitors.push(openProfile(profile));
  }
  if (ui) {
    const { openJobPage } = await import('../monitor/page/open.js');
    monitors.push(await openJobPage(ui === true ? undefined : ui));
  }
  if (progress) monitors.push(new ConsoleProgressBar(process.stderr));
  return monitors;
}
