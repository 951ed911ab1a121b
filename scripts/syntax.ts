// Parses TypeScript for the project's checks. TypeScript 7 has no stable API, so Babel does it.
import { parse } from '@babel/parser';
import { type File, type Node, traverseFast } from '@babel/types';
import { globSync } from 'tinyglobby';

/** The syntax tree of a module, with its comments. */
export const parseModule = (code: string): File =>
  parse(code, { sourceType: 'module', plugins: ['typescript'], createImportExpressions: true });

/** Every node of a tree, parents first. */
export function nodesOf(tree: Node): Node[] {
  const nodes: Node[] = [];
  traverseFast(tree, (node) => void nodes.push(node));
  return nodes;
}

/** The line on which a node or a comment begins, counted from 1. */
export const lineOf = ({ loc }: Pick<Node, 'loc'>): number => loc?.start.line ?? 1;

/** The package's TypeScript files under `root`. The kernels' AssemblyScript is another language. */
export const sourcePaths = (root = '.'): string[] =>
  globSync('{rdd,table,mllib,cli}/**/*.ts', {
    cwd: root,
    ignore: ['**/*.d.ts', '*/kernels/assembly/**'],
  }).sort();
