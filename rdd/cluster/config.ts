/** The settings that every kind of worker accepts. */
interface WorkerConfig {
  /**
   * Task threads. Default: the worker's share of the host's cores, as far as its memory allows;
   * under Slurm or Spark, 1 or the allocation's share.
   */
  cores?: number;
  /**
   * Bytes, or a size such as `"16g"`. For a host it is the worker's budget for cached and shuffled
   * data (default: half its share of the host's memory). For Slurm and Spark it is what each worker
   * reserves (default: Slurm's own, or 1 GiB a core under Spark), and half of it is the budget.
   */
  memory?: number | string;
  /** The path of Node 20.15+ or 22.2+ on the host. Default: searched for, also under nvm. */
  node?: string;
  /** An existing folder on the host for temporary files. Default: its `$TMPDIR`, or /tmp. */
  scratch?: string;
  /**
   * A node_modules folder on the host. It is used only for a package whose native addon is built
   * for another platform on the driver. Default: none, and such a job is refused.
   */
  nodeModules?: string;
}

/** A host reached over SSH. Omitted settings come from ~/.ssh/config. */
interface SshHostConfig extends WorkerConfig {
  /** A name, address or alias, optionally as `user@host:port`. */
  host: string;
  /** The SSH port. Default: that in `host` or ~/.ssh/config, or 22. */
  port?: number;
  /** The login name. Default: that in `host` or ~/.ssh/config, or the local user's. */
  user?: string;
  /** A private key, tried before those of ~/.ssh/config and the agent. */
  identityFile?: string;
  /** The address by which other workers reach this one. Default: found by trying. */
  address?: string;
}

/** A host reached through any command that passes stdin and stdout on. */
interface CommandHostConfig extends WorkerConfig {
  /** The program and its arguments, such as `["docker", "exec", "-i", "box"]`. `sh` is appended. */
  command: readonly string[];
  /** How messages name this host. Default: the command. */
  name?: string;
  /** The address by which other workers reach this one. Default: found by trying. */
  address?: string;
}

/** Workers started by `srun`, inside the current allocation or each in a job of its own. */
interface SlurmConfig extends WorkerConfig {
  /** Default: one for each node of the current allocation, or 1 outside any. */
  workers?: number;
  /** More arguments for `srun`, such as `["--partition=short", "--time=30"]`. */
  args?: readonly string[];
}

/** Workers hosted by the executors of a Spark application. */
interface SparkConfig extends WorkerConfig {
  /** The number of executors, each of which hosts one worker. */
  workers: number;
  /** Such as `spark://master:7077` or `yarn`. Default: that of spark-defaults.conf. */
  master?: string;
  /** The path of `spark-submit`. Default: under `$SPARK_HOME`, or on the PATH. */
  submit?: string;
  /** More arguments for `spark-submit`, such as `["--queue", "research"]`. */
  args?: readonly string[];
  /** The address by which executors reach this machine. Default: Spark's `spark.driver.host`. */
  driverHost?: string;
  /** The port to which workers dial back. Default: any free one. */
  driverPort?: number;
}

/**
 * The content of cluster.config.json: at least one of `hosts`, `slurm` and `spark`. Relative paths
 * on this machine start at the file's folder, or at the current one if there is no file.
 */
export interface ClusterConfig {
  /** The JSON Schema that editors use for completion. rdd-ts ignores it. */
  $schema?: string;
  /** The hosts, each of which runs one worker. A string is `[user@]host[:port]`. */
  hosts?: readonly (string | SshHostConfig | CommandHostConfig)[];
  /** Workers to start through Slurm. Default: none. */
  slurm?: SlurmConfig;
  /** Workers to start in the executors of a Spark application. Default: none. */
  spark?: SparkConfig;
  /** The file of trusted host keys. Default: as for `ssh`, ~/.ssh/known_hosts. */
  knownHosts?: string;
  /** A file to read instead of ~/.ssh/config and /etc/ssh/ssh_config, as with `ssh -F`. */
  sshConfig?: string;
  /** Trusts and records the key of a host that has none on file. Default: false. */
  acceptNewHostKeys?: boolean;
  /** Starting fails with fewer workers than this. Default: 1. */
  minWorkers?: number;
  /** Seconds that a worker may take to start. Default: 60; in the queue of Slurm or Spark, 600. */
  startTimeout?: number;
  /** Absolute folders that are the same on this machine and on every host. Default: none. */
  sharedPaths?: readonly string[];
  /** The first and last TCP port on which workers may listen for each other. Default: any. */
  peerPorts?: readonly [number, number];
  /** The name node's web address for hdfs:// paths. Default: that in `HADOOP_CONF_DIR`. */
  webhdfs?: string;
}
