import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path/posix';
import type { File, Node } from '@babel/types';
import { lineOf, nodesOf, parseModule, sourcePaths } from '../syntax.js';

/** A parsed file. Its path is relative to the project's root. */
export interface Source {
  path: string;
  tree: File;
}

/** A broken rule, and where it is broken. */
export interface Fault {
  path: string;
  line: number;
  message: string;
}

/** An import of the project's file `target`, on a line of the file `path`. */
export interface Import {
  path: string;
  line: number;
  target: string;
}

const ENTRIES = new Map([
  ['rdd-ts', 'rdd/index.js'],
  ['rdd-ts/table', 'table/index.js'],
  ['rdd-ts/mllib', 'mllib/index.js'],
]);

/** Parses rdd/, table/, mllib/ and cli/ under `root`. */
export function readSources(root: string): Source[] {
  return sourcePaths(root).map((path) => {
    try {
      return { path, tree: parseModule(readFileSync(join(root, path), 'utf8')) };
    } catch (cause) {
      throw new Error(`Cannot parse ${path}.`, { cause });
    }
  });
}

function specifierOf(node: Node): string | undefined {
  switch (node.type) {
    case 'ImportDeclaration':
    case 'ExportAllDeclaration':
    case 'ExportNamedDeclaration':
      return node.source?.value;
    case 'TSImportType':
      return node.argument.value;
    case 'ImportExpression':
      if (node.source.type === 'TemplateLiteral') return node.source.quasis[0].value.raw;
      return node.source.type === 'StringLiteral' ? node.source.value : undefined;
    default:
      return undefined;
  }
}

function resolve(specifier: string, importer: string): string | undefined {
  if (specifier.startsWith('.')) return join(dirname(importer), specifier);
  return specifier.startsWith('#') ? specifier.slice(1) : ENTRIES.get(specifier);
}

/** A file's imports of the project's own files: static, dynamic, of types, and re-exports. */
export function importsOf({ path, tree }: Source): Import[] {
  return nodesOf(tree).flatMap((node) => {
    const specifier = specifierOf(node);
    const target = specifier && resolve(specifier, path);
    return target ? { path, line: lineOf(node), target: target.replace(/\.js$/, '.ts') } : [];
  });
}
