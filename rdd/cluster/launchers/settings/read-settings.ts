import { homedir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { ClusterError } from '../../../errors.js';
import type { ClusterConfig } from '../../config.js';
import { readJson } from './json-file.js';
import { type ClusterSettings, clusterSchema, FIELD_NAMES } from './schema.js';

type Issue = z.core.$ZodIssue;

/** Resolves a path on this machine, which may start with `~`. */
export function localPath(path: string, folder: string): string {
  return resolve(
    folder,
    path.replace(/^~(?=\/|$)/, () => homedir()),
  );
}

/** Makes the error that lists what is wrong with a config, one field on each line. */
export function invalidConfig(problems: string[], file?: string): ClusterError {
  const subject = `The cluster config${file ? ` ${file}` : ''}`;
  return new ClusterError(`${subject} is not valid:\n  ${problems.join('\n  ')}`);
}

/** Reads and checks a config. The paths in it that are on this machine come back absolute. */
export function readSettings(config: string | ClusterConfig): ClusterSettings {
  const file = typeof config === 'string' ? localPath(config, '.') : undefined;
  const refuse = (problems: string[]): ClusterError => invalidConfig(problems, file);
  const { data, error } = clusterSchema.safeParse(file ? readJson(file) : config);
  if (error) throw refuse(error.issues.flatMap((issue) => explain(issue, [])));
  if (!data.hosts?.length && !data.slurm && !data.spark) {
    throw refuse(['hosts: list at least one host, or add a "slurm" or "spark" section']);
  }

  const absolute = (path?: string): string | undefined =>
    path && localPath(path, file ? dirname(file) : '.');
  data.knownHosts = absolute(data.knownHosts);
  data.sshConfig = absolute(data.sshConfig);
  if (data.spark?.submit?.includes('/')) data.spark.submit = absolute(data.spark.submit);
  for (const host of data.hosts ?? []) {
    if (typeof host === 'string') continue;
    if ('host' in host) host.identityFile = absolute(host.identityFile);
    else if (host.command[0].includes('/')) host.command[0] = absolute(host.command[0]) as string;
  }
  return data;
}

/** Describes a validation issue in one line for each bad field, starting with the field's path. */
function explain(issue: Issue, parent: PropertyKey[]): string[] {
  const path = [...parent, ...issue.path];
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => {
      const near = closest(key, FIELD_NAMES);
      const hint = near !== key && distance(key, near) <= 2 ? `; did you mean "${near}"?` : '';
      return `${z.core.toDotPath([...path, key])}: unknown field${hint}`;
    });
  }
  if (issue.code === 'invalid_union') {
    // The alternative with the fewest errors is taken to be the one that the user meant.
    const [meant] = issue.errors
      .filter(([first]) => first.code !== 'invalid_type' || first.path.length > 0)
      .map((issues) => issues.flatMap((inner) => explain(inner, path)))
      .sort((a, b) => a.length - b.length);
    if (meant) return meant;
  }
  return [`${z.core.toDotPath(path) || 'the top level'}: ${issue.message}`];
}
