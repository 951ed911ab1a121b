import type { Settings } from '../api/options.js';
import type { Monitor } from './events.js';
import { Progress } from './progress.js';

/** The monitors that a context's options ask for. */
export async function openMonitors({ progress }: Settings): Promise<Monitor[]> {
  return progress ? [new Progress(process.stderr)] : [];
}
