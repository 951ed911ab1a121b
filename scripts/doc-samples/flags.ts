import type { Command } from 'commander';

const CALL = /(?:^|[\s(])rdd((?: +(?:'[^']*'|"[^"]*"|[^\s|&;<>#)]+))+)/gm;

/** What is wrong with the `rdd` commands of a script: unknown commands and flags. */
export function unknownWords(script: string, rdd: Command): string[] {
  const code = script.replace(/\\\n/g, ' ').replace(/(^|\s)#.*/g, '');
  return [...code.matchAll(CALL)].flatMap(([, call]) => {
    const words = [...(call.match(/'[^']*'|"[^"]*"|\S+/g) ?? [])];
    let command = rdd;
    while (command.commands.length > 0 && /^[a-z]/.test(words[0] ?? '-')) {
      const name = words.shift();
      const child = command.commands.find((other) => other.name() === name);
      if (!child) return name === 'help' ? [] : [`${command.name()} has no command "${name}"`];
      command = child;
    }
    // What follows `rdd run` belongs to the program, and a name in capitals stands for any command.
    if (command.name() === 'run' || command.commands.length > 0) return [];
    const known = ['--help', ...command.options.map(({ long }) => long)];
    const flags = words.flatMap((word) => /^--[a-z][\w-]*/.exec(word) ?? []);
    return flags
      .filter((flag) => !known.includes(flag))
      .map((flag) => `${command.name()} has no flag ${flag}`);
  });
}
