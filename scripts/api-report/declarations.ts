// Reads the declaration files that tsc writes. Their layout is regular: every statement begins at
// the start of a line, and whatever belongs to it is indented.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** A name as some file knows it. The name "*" stands for the whole file. */
interface Reference {
  file: string;
  name: string;
}

interface Module {
  declared: Map<string, string>;
  /** Imports, and exports of other files' names. */
  links: Map<string, Reference>;
  exported: string[];
  exportsAllOf: string[];
}

/** A declaration without its comments and private parts. */
export interface Declaration extends Reference {
  text: string;
}

const DECLARATION =
  /^(export )?(?:declare )?(?:abstract )?(?:class|interface|type|function|const|enum|namespace) (\w+)/;
const LINK = /^(import|export) (?:type )?(?:\{(.*)\}|\* as (\w+)|\*)(?: from ['"](.+)['"])?;$/;

const fileOf = (from: string, path: string): string =>
  join(dirname(from), path.replace(/\.js$/, '.d.ts'));

function addLink(module: Module, file: string, [, kind, list, namespace, path]: string[]): void {
  if (path && !path.startsWith('.')) return;
  const target = path ? fileOf(file, path) : file;
  if (list === undefined && !namespace) module.exportsAllOf.push(target);
  const items = namespace ? [`* as ${namespace}`] : (list ?? '').split(',');
  for (const item of items.map((text) => text.trim().replace(/^type /, '')).filter(Boolean)) {
    const [name, local = name] = item.split(' as ');
    if (path || local !== name) module.links.set(local, { file: target, name });
    if (kind === 'export') module.exported.push(local);
  }
}

const modules = new Map<string, Module>();

function moduleAt(file: string): Module {
  const known = modules.get(file);
  if (known) return known;
  const module: Module = { declared: new Map(), links: new Map(), exported: [], exportsAllOf: [] };
  const code = readFileSync(file, 'utf8').replace(
    /^\s*\/\*\*[\s\S]*?\*\/ *|^ +(#private;|private (?!constructor).*)$/gm,
    '',
  );
  for (const statement of code
    .replace(/\n\s*\n/g, '\n')
    .trim()
    .split(/\n(?=[a-z])/)) {
    const link = LINK.exec(statement);
    const [, exported, name] = DECLARATION.exec(statement) ?? [];
    if (link) addLink(module, file, link);
    else if (name) {
      const text = statement.replace(/^(export )?(declare )?/, '');
      module.declared.set(name, [module.declared.get(name), text].filter(Boolean).join('\n'));
      if (exported) module.exported.push(name);
    } else if (!/^(import ['"]|$)/.test(statement))
      throw new Error(`${file}: cannot read ${statement}`);
  }
  modules.set(file, module);
  return module;
}

/** The declaration that a name stands for in a file, if it is one of ours. */
export function declarationOf({ file, name }: Reference): Declaration | undefined {
  const { declared, links, exportsAllOf } = moduleAt(file);
  const [first, member] = name.split('.');
  const text = declared.get(first);
  if (text) return { file, name: first, text };
  const link = links.get(first);
  if (link) return declarationOf(link.name === '*' ? { ...link, name: member ?? '' } : link);
  const owner = exportsAllOf.find((other) => exportsOf(other).includes(first));
  return owner ? declarationOf({ file: owner, name }) : undefined;
}

/** The names that a file exports. */
export function exportsOf(file: string): string[] {
  const { exported, exportsAllOf } = moduleAt(file);
  return [...new Set([...exported, ...exportsAllOf.flatMap(exportsOf)])].sort();
}

/** The declarations that another one mentions. Parameters and members are no mentions. */
export function mentionedBy({ file, text }: Declaration): Declaration[] {
  const mentions = text.matchAll(
    /import\(['"](\..+?)['"]\)\.(\w+)|(?<![\w.'"])([A-Za-z_]\w*(?:\.\w+)?)\b(?!\??[:(])/g,
  );
  return [...mentions].flatMap(
    ([, path, member, name]) =>
      declarationOf(path ? { file: fileOf(file, path), name: member } : { file, name }) ?? [],
  );
}
