// Compares the public API with api-report.txt, and fails on a difference.
// After a planned change, `npm run api -- --update` writes the file anew.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { commandsUnder, rddCommand } from '#cli/commands.js';
import {
  type Declaration,
  declarationOf,
  exportsOf,
  mentionedBy,
} from './api-report/declarations.js';

const REPORT = 'api-report.txt';
const ENTRIES = {
  'rdd-ts': 'dist/rdd/index.d.ts',
  'rdd-ts/table': 'dist/table/index.d.ts',
  'rdd-ts/mllib': 'dist/mllib/index.d.ts',
};

const section = (title: string, lines: string[]): string =>
  `== ${title} ==\n\n${lines.join('\n')}\n`;

async function exportSections(): Promise<string[]> {
  const reached = new Map<string, Declaration>();
  const keyOf = ({ file, name }: Declaration): string => `${name} ${file}`;
  const sections: string[] = [];
  for (const [entry, file] of Object.entries(ENTRIES)) {
    const values = Object.keys(await import(entry));
    const lines = [...new Set([...exportsOf(file), ...values])].map((name) => {
      const declaration = declarationOf({ file, name });
      if (!declaration)
        throw new Error(`${entry} exports ${name}, but its types do not declare it.`);
      reached.set(keyOf(declaration), declaration);
      const typeOnly = !values.includes(name) && !/^(type|interface) /.test(declaration.text);
      return `${typeOnly ? '(type only) ' : ''}${declaration.text}`;
    });
    sections.push(section(entry, lines));
  }
  const exported = reached.size;
  // A Map's iterator also visits what is added on the way.
  for (const declaration of reached.values()) {
    for (const other of mentionedBy(declaration)) reached.set(keyOf(other), other);
  }
  const others = [...reached.values()]
    .slice(exported)
    .map(({ name, text }) => [name, text])
    .sort();
  return [
    ...sections,
    section(
      'Not exported, but part of the types above',
      // The file that declares a type is no part of the API, so moving it changes nothing here.
      others.map(([, text]) => text.replace(/import\("[^"]+"\)\./g, '')),
    ),
  ];
}

/** The flags that many commands share are listed once, under their heading. */
function commandSection(rdd: Command): string {
  const groups = new Map<string, string>();
  const lines = commandsUnder(rdd).flatMap(([words, command]) => {
    const flags = new Map<string, string[]>();
    for (const {
      flags: text,
      argChoices,
      defaultValue,
      mandatory,
      helpGroupHeading = '',
    } of command.options) {
      const facts = [
        text,
        argChoices?.map((choice) => `"${choice}"`).join('|'),
        mandatory && 'required',
        defaultValue !== undefined && `= ${JSON.stringify(defaultValue)}`,
      ];
      flags.set(helpGroupHeading, [
        ...(flags.get(helpGroupHeading) ?? []),
        `    ${facts.filter(Boolean).join(' ')}`,
      ]);
    }
    const args = command.registeredArguments.map((arg) =>
      arg.required ? ` <${arg.name()}>` : ` [${arg.name()}]`,
    );
    const listed = [...flags].map(([heading, own]) => {
      const text = own.sort().join('\n');
      const first = groups.get(text);
      if (!first && heading) groups.set(text, words);
      return first ? `    (the ${own.length} flags of ${first} under "${heading}")` : text;
    });
    return [words + args.join(''), ...listed];
  });
  return section('Commands', lines);
}

const { exports, bin, engines } = JSON.parse(readFileSync('package.json', 'utf8'));
const report = [
  'The public API of rdd-ts. Written by `npm run api -- --update`; CI fails if it is out of date.\n',
  section(
    'package.json',
    Object.entries({ exports, bin, engines }).map(
      ([key, value]) => `${key}: ${JSON.stringify(value)}`,
    ),
  ),
  ...(await exportSections()),
  commandSection(await rddCommand()),
].join('\n');

if (process.argv.includes('--update')) writeFileSync(REPORT, report);
else if (readFileSync(REPORT, 'utf8') !== report) {
  spawnSync('diff', ['-u', REPORT, '-'], { input: report, stdio: ['pipe', 2, 2] });
  console.error('The public API has changed. If that is planned, run: npm run api -- --update');
  process.exitCode = 1;
}
