import type { ClusterConfig } from '../cluster/config.js';
import type { WorkerCluster } from '../cluster/launcher.js';
import { stopPrelaunchedWorker } from '../cluster/local.js';

/**
 * Reads and checks a cluster's config, given as a path or as its content, and returns a launcher
 * for each worker. Nothing is contacted yet. Rejects with a ClusterError that names the bad field.
 */
export async function openCluster(
  config: string | ClusterConfig,
  warn: (message: string) => void,
): Promise<WorkerCluster> {
  stopPrelaunchedWorker();
  const { remoteCluster } = await import('../cluster/launchers/remote-cluster.js');
  return remoteCluster(config, warn);
}
