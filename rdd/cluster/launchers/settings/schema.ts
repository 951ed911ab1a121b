import { z } from 'zod';

const UNITS = 'kmgt';
const SIZE = /^(\d+(?:\.\d+)?) ?([kmgtKMGT])(?:i?[bB])?$/;
const SIZE_HINT = 'expected a size such as "512m" or "16g"';

/** `[user@]host[:port]`. No part may start with a dash, which `ssh` would take for an option. */
const DESTINATION = /^(?!-)(?:[^\s]+@)?(?!-)(?:\[[\w:.%]+\]|[\w.:%+-]+)(?::\d+)?$/;

function bytesOf(size: string | number): number {
  if (typeof size === 'number') return size;
  const [, amount, unit] = SIZE.exec(size) as RegExpExecArray;
  return Math.floor(Number(amount) * 1024 ** (UNITS.indexOf(unit.toLowerCase()) + 1));
}

function hasValidPort(destination: string): boolean {
  const given = /^(?:.*@)?(?:\[.*\]|[^:]*):(\d+)$/.exec(destination);
  return !given || port.safeParse(Number(given[1])).success;
}

const text = z.string().regex(/^[^\0\r\n]+$/, 'expected one line of text');
const count = z.int().min(1).max(100_000);
const port = z.int().min(1).max(65_535);
const args = z.array(z.string().regex(/^[^\0]*$/, 'expected text without NUL'));
const destination = z
  .string()
  .regex(DESTINATION, 'expected host, user@host or user@host:port')
  .refine(hasValidPort, 'expected a port from 1 to 65535');
const address = text.optional().describe('The address by which other workers reach this one.');

const worker = {
  cores: z.int().min(1).max(4096).optional().describe('Task threads.'),
  memory: z
    .union([z.string().regex(SIZE, SIZE_HINT), z.int()], SIZE_HINT)
    .transform(bytesOf)
    .refine((bytes) => bytes >= 2 ** 20, `${SIZE_HINT}, and at least 1m (a number counts bytes)`)
    .optional()
    .describe('A size such as "16g": a host\'s budget, or what Slurm or Spark reserves.'),
  node: text.optional().describe('The path of Node 20.15+ or 22.2+ on the host.'),
  scratch: text.optional().describe('An existing folder on the host for temporary files.'),
  nodeModules: text
    .regex(/^~?\//, 'expected an absolute path')
    .optional()
    .describe(
      "A node_modules folder on the host, for native packages if its platform is not this machine's.",
    ),
};

const sshHost = z.strictObject({
  host: destination.describe('A name, an address or an alias of ~/.ssh/config.'),
  port: port.optional(),
  user: text.optional(),
  identityFile: text.optional().describe('A private key on this machine.'),
  address,
  ...worker,
});

const commandHost = z.strictObject({
  command: args
    .min(1)
    .describe('A command that passes stdin and stdout on, as a list. "sh" is appended.'),
  name: text.optional().describe('How messages name this host.'),
  address,
  ...worker,
});

const slurm = z.strictObject({
  workers: count.optional().describe('Default: one for each node of the allocation, or 1.'),
  args: args.optional().describe('More arguments for srun.'),
  ...worker,
});

const spark = z.strictObject({
  workers: count.describe('The number of executors, each of which hosts one worker.'),
  master: text.optional().describe('Such as spark://master:7077 or yarn.'),
  submit: text.optional().describe('The path of spark-submit.'),
  args: args.optional().describe('More arguments for spark-submit.'),
  driverHost: text.optional().describe('The address by which executors reach this machine.'),
  driverPort: port.optional().describe('The port to which workers dial back.'),
  ...worker,
});

/** The validator of cluster.config.json, and the source of cluster.schema.json. */
export const clusterSchema = z
  .strictObject({
    $schema: z.string().optional(),
    hosts: z
      .array(z.union([destination, sshHost, commandHost], 'expected "user@host" or an object'))
      .optional()
      .describe('One worker runs on each.'),
    slurm: slurm.optional().describe('Workers started by srun.'),
    spark: spark.optional().describe('Workers hosted by a Spark application.'),
    knownHosts: text.optional().describe('The file of trusted host keys.'),
    sshConfig: text.optional().describe('Read instead of ~/.ssh/config, like ssh -F.'),
    acceptNewHostKeys: z
      .boolean()
      .optional()
      .describe('Trust and record the key of a host that has none on file.'),
    minWorkers: count.optional().describe('Starting fails with fewer workers than this.'),
    startTimeout: z
      .number()
      .positive()
      .max(1_000_000)
      .optional()
      .describe('Seconds that a worker may take to start.'),
    sharedPaths: z
      .array(z.string().regex(/^\//, 'expected an absolute path'))
      .optional()
      .describe('Folders that are the same on this machine and on every host.'),
    peerPorts: z
      .tuple([port, port])
      .refine(([first, last]) => first <= last, 'expected the first port, then the last')
      .optional()
      .describe('The first and last TCP port on which workers may listen for each other.'),
    webhdfs: z
      .string()
      .regex(/^https?:\/\/[^\s/@?#]+\/?$/, 'expected an address such as http://namenode:9870')
      .optional()
      .describe("The name node's web address for hdfs:// paths."),
  })
  .meta({ title: 'rdd-ts cluster' });

/** A checked config, with sizes in bytes. */
export type ClusterSettings = z.output<typeof clusterSchema>;
/** One checked SSH host. */
export type SshHostSettings = z.output<typeof sshHost>;
/** The checked `slurm` section. */
export type SlurmSettings = z.output<typeof slurm>;
/** The checked `spark` section. */
export type SparkSettings = z.output<typeof spark>;

/** Generates the content of cluster.schema.json from the validator. */
export function jsonSchema(): object {
  return z.toJSONSchema(clusterSchema, { io: 'input', target: 'draft-7' });
}

/** Every field name, for suggestions after a typing mistake. */
export const FIELD_NAMES: string[] = [clusterSchema, sshHost, commandHost, slurm, spark].flatMap(
  (section) => Object.keys(section.shape),
);
