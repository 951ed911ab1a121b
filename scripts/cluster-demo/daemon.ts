import { runCommand } from '../../rdd/cluster/launchers/shell/command.js';

const START_MS = 90_000;

/** A server that ends with this process, even if that is killed. */
export interface Daemon {
  pid: number;
  /** All that it has printed. */
  log(): string;
  stop(): Promise<void>;
}

/** Runs `command`, and resolves once it has printed something that matches `ready`. */
export async function startDaemon(
  command: string[],
  ready: RegExp,
  env?: NodeJS.ProcessEnv,
): Promise<Daemon> {
  const shell = runCommand(['sh', '-c', 'echo $$; exec "$@" 2>&1', 'sh', ...command], {
    env,
    keepsProcessAlive: true,
  });
  const stop = async (): Promise<void> => {
    shell.destroy();
    await shell.ended;
  };
  let log = '';
  const timer = setTimeout(stop, START_MS);
  await new Promise<void>((resolve, reject) => {
    shell.errors.resume();
    shell.output.setEncoding('utf8').on('data', (text: string) => {
      log += text;
      if (ready.test(log)) resolve();
    });
    void shell.ended.then(() => reject(new Error(`${command.join(' ')} did not start:\n${log}`)));
  }).finally(() => clearTimeout(timer));
  return { pid: Number.parseInt(log, 10), log: () => log, stop };
}
