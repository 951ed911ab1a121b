import { readFileSync } from 'node:fs';
import { Command } from 'commander';

/** What `rdd --help` lists of a command, and the module that defines the rest. */
interface Listed {
  usage: string;
  description: string;
  load(): Promise<{ command(): Command }>;
}

const COMMANDS: Record<string, Listed> = {
  run: {
    usage: '[options] <program> [args...]',
    description: 'Run a TypeScript or JavaScript program.',
    load: () => import('./commands/run.js'),
  },
  shell: {
    usage: '[options]',
    description: 'Type TypeScript at a prompt, with sc and the library in scope.',
    load: () => import('./commands/shell.js'),
  },
  describe: {
    usage: '[options] <file>',
    description: 'Show how a file is read: its rows, columns, types and missing values.',
    load: () => import('./commands/describe.js'),
  },
  compare: {
    usage: '[options] <file>',
    description: "Backtest forecasting methods on a file's own past.",
    load: () => import('./commands/compare.js'),
  },
  forecast: {
    usage: '[options] <file>',
    description: 'Forecast the rows whose target is empty, those of --future, or a --horizon.',
    load: () => import('./commands/forecast.js'),
  },
  fit: {
    usage: '',
    description: 'Fit an algorithm to a file. See rdd fit ALGORITHM --help for its flags.',
    load: () => import('./commands/fit.js'),
  },
  predict: {
    usage: '[options] <model> <file>',
    description: 'Apply a saved model to a file.',
    load: () => import('./commands/predict.js'),
  },
  doctor: {
    usage: '[options] [path]',
    description: 'Check every host of a cluster and say what to fix. Exits with 1 if any is unfit.',
    load: () => import('./commands/doctor.js'),
  },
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
 * need not wait for mllib. If it asks for the help or the version, none is.
 */
export async function rddCommand(only = ''): Promise<Command> {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const rdd = new Command('rdd')
    .description("Spark's RDD model in TypeScript, with clustering and forecasting on top.")
    .version(JSON.parse(manifest).version)
    .enablePositionalOptions()
    .addHelpText('after', '\nExample:\n  rdd describe plants.csv');
  const names = Object.hasOwn(COMMANDS, only) ? [only] : Object.keys(COMMANDS);
  const listsOnly = ['--help', '-h', '--version', '-V'].includes(only);
  if (listsOnly)
    rdd.configureHelp({
      subcommandTerm: (command) =>
        `${command.name()} ${COMMANDS[command.name()]?.usage ?? '[command]'}`.trim(),
    });
  for (const name of names) {
    const { description, load } = COMMANDS[name];
    rdd.addCommand(
      (listsOnly ? new Command(name) : (await load()).command()).description(description),
    );
  }
  for (const [words, command] of commandsUnder(rdd)) {
    command.exitOverride().showHelpAfterError(`See ${words} --help.`);
  }
  return rdd;
}
