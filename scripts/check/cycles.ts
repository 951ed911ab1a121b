import type { Fault, Import } from './sources.js';

type Graph = Map<string, Set<string>>;

const isFolder = (name: string): boolean => name.endsWith('/');

/** The two entries of one folder that an import leads from and to. A folder's name ends in "/". */
function siblingsOf({ path, target }: Import): [string, string] {
  const [from, to] = [path, target].map((name) => name.split(/(?<=\/)/));
  const depth = from.findIndex((part, i) => part !== to[i]) + 1;
  return [from.slice(0, depth).join(''), to.slice(0, depth).join('')];
}

/** The shortest route from `start` to each entry that it reaches, both ends included. */
function routesFrom(graph: Graph, start: string): Map<string, string[]> {
  const routes = new Map([[start, [start]]]);
  for (const [name, route] of routes) {
    for (const next of graph.get(name) ?? []) {
      if (!routes.has(next)) routes.set(next, [...route, next]);
    }
  }
  return routes;
}

/**
 * The imports that lead out of a folder and, by way of a sibling folder, back into it. The cycle
 * may pass through files that lie beside the two folders.
 */
export function cycleFaults(imports: Import[]): Fault[] {
  const graph: Graph = new Map();
  for (const [from, to] of imports.map(siblingsOf)) {
    graph.set(from, (graph.get(from) ?? new Set<string>()).add(to));
  }
  return imports.flatMap((link) => {
    const [from, to] = siblingsOf(link);
    if (!isFolder(from)) return [];
    for (const [other, there] of routesFrom(graph, to)) {
      if (!isFolder(other) || there.includes(from)) continue;
      const back = routesFrom(graph, other).get(from);
      if (!back) continue;
      const cycle = [from, ...there, ...back.slice(1)].join(' > ');
      const message = `the import of ${link.target} is part of a cycle: ${cycle}`;
      return { path: link.path, line: link.line, message };
    }
    return [];
  });
}
