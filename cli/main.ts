#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { exitQuietlyOnClosedPipe, reportFailure } from './failure.js';

/** Only the command that is asked for is loaded, so that `rdd run` does not wait for mllib. */
const COMMANDS: Record<string, () => Promise<{ command(): Command }>> = {
  run: () => import('./commands/run.js'),
  describe: () => import('./commands/describe.js'),
  compare: () => import('./commands/compare.js'),
  forecast: () => import('./commands/forecast.js'),
  fit: () => import('./commands/fit.js'),
  predict: () => import('./commands/predict.js'),
  doctor: () => import('./commands/doctor.js'),
};

function throwInsteadOfExit(command: Command, path: string): void {
  command.exitOverride().showHelpAfterError(`See ${path} --help.`);
  for (const child of command.commands) throwInsteadOfExit(child, `${path} ${child.name()}`);
}

async function main(args: string[]): Promise<void> {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const program = new Command('rdd')
    .description("Spark's RDD model in TypeScript, with clustering and forecasting on top.")
    .version(JSON.parse(manifest).version)
    .enablePositionalOptions()
    .addHelpText('after', '\nExample:\n  rdd describe plants.csv');
  const names = Object.hasOwn(COMMANDS, args[0]) ? [args[0]] : Object.keys(COMMANDS);
  for (const name of names) program.addCommand((await COMMANDS[name]()).command());
  throwInsteadOfExit(program, 'rdd');
  await program.parseAsync(args, { from: 'user' });
}

exitQuietlyOnClosedPipe();
main(process.argv.slice(2)).catch(reportFailure);
