import type { ClusterConfig } from '../cluster/config.js';

/** A context's options after checking, with the defaults filled in. `ContextOptions` documents them. */
export interface ContextSettings {
  workers: number;
  cores: number | undefined;
  defaultParallelism: number | undefined;
  cluster: string | ClusterConfig | undefined;
  memory: number | undefined;
  retries: number;
  progress: boolean;
  ui: boolean | string;
  profile: string | undefined;
  maxResultSize: number;
  taskTimeout: number;
  heartbeatTimeout: number;
  driverTimeout: number;
  resume: string | undefined;
  speculation: boolean;
  env: Record<string, string | undefined>;
  setup: (() => unknown) | undefined;
}
