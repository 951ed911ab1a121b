import { readFileSync } from 'node:fs';
import { Command } from 'commander';

const COMMANDS: Record<string, () => Promise<{ command(): Command }>> = {
  run: () => import('./commands/run.js'),
  describe: () => import('./commands/describe.js'),
  compare: () => import('./commands/compare.js'),
  forecast: () => import('./commands/forecast.js'),
  fit: () => import('./commands/fit.js'),
  predict: () => import('./commands/predict.js'),
  doctor: () => import('./commands/doctor.js'),
};

/** A command and all those under it, by the words that call them: "rdd", "rdd fit kmeans". */
export function commandsUnder(command: Command, words = command.name()): [string, Command][] {
  const below = command.commands.flatMap((child) =>
    commandsUnder(child, `${words} ${child.name()}`),
  );
  return [[words, command], ...below];
}

/**
 * Builds the `rdd` command. If `only` names a subcommand, no other is loaded, so that `rdd run`
 * need not wait for mllib.
 */
export async function rddCommand(only = ''): Promise<Command> {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const rdd = new Command('rdd')
    .description("Spark's RDD model in TypeScript, with clustering and forecasting on top.")
    .version(JSON.parse(manifest).version)
    .enablePositionalOptions()
    .addHelpText('after', '\nExample:\n  rdd describe plants.csv');
  const names = Object.hasOwn(COMMANDS, only) ? [only] : Object.keys(COMMANDS);
  for (const name of names) rdd.addCommand((await COMMANDS[name]()).command());
  for (const [words, command] of commandsUnder(rdd)) {
    command.exitOverride().showHelpAfterError(`See ${words} --help.`);
  }
  return rdd;
}
