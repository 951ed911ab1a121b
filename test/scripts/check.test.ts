import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import test, { type ExecutionContext } from 'ava';
import { findFaults } from '../../scripts/check/index.js';
import { tempFolder } from '../support/folder.js';

type Tree = Record<string, string>;

function write(t: ExecutionContext, tree: Tree): string {
  const root = tempFolder(t);
  for (const [path, code] of Object.entries(tree)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), code);
  }
  return root;
}

/** Expects one fault for each pattern, in the order of the paths. */
const reports = test.macro((t, tree: Tree, ...patterns: RegExp[]) => {
  const found = findFaults(write(t, tree)).map((f) => `${f.path}:${f.line}: ${f.message}`);
  t.is(found.length, patterns.length, found.join('\n'));
  for (const [i, pattern] of patterns.entries()) t.regex(found[i], pattern);
});

test('a tree that keeps the rules passes', reports, {
  'cli/main.ts': "import '../rdd/internal/index.js'; import '../mllib/index.js'; import 'node:fs';",
  'table/exec/a.ts': "import '../../rdd/internal/operators.js'; import '../column/a.js';",
  'mllib/feature/a.ts': "import '../../table/index.js'; import '../../table/blocks.js';",
  'mllib/kernels/a.ts': "import '../../rdd/internal/kernel.js';",
  'rdd/driver/a.ts': "import '../worker/a.js'; import './sub/a.js'; // import '../api/a.js';",
  'rdd/driver/sub/a.ts': "import '../b.js';\n/** One. */\nexport const one = 1;",
  'rdd/index.ts': "export { one } from './driver/sub/a.js';",
});

for (const [kind, code] of Object.entries({
  static: "import { a } from '../x/a.js';",
  'of a type': "import type { A } from '../x/a.js';",
  'of a type, inline': "type B = import('../x/a.js').A;",
  dynamic: "const load = () => import('../x/a.js');",
  'a re-export': "export * from '../x/a.js';",
})) {
  test(
    `a cycle between nested folders fails, when one import is ${kind}`,
    reports,
    { 'cli/fit/x/deep/a.ts': "import '../../y/b.js';", 'cli/fit/y/c.ts': code },
    /^cli\/fit\/x\/deep\/a.ts:1: .* cycle: cli\/fit\/x\/ > cli\/fit\/y\/ > cli\/fit\/x\/$/,
    /^cli\/fit\/y\/c.ts:1: .* cycle/,
  );
}

test(
  'a cycle within one layer fails, however long',
  reports,
  {
    'mllib/clustering/a.ts': "import '../dencast/a.js';",
    'mllib/dencast/a.ts': "import '../feature/a.js';",
    'mllib/feature/a.ts': "import '../clustering/a.js';",
    'mllib/regression/a.ts': "import '../feature/a.js';",
  },
  /clustering\/ > mllib\/dencast\/ > mllib\/feature\/ > mllib\/clustering\/$/,
  /^mllib\/dencast.* cycle/,
  /^mllib\/feature.* cycle/,
);

test(
  'a cycle that passes through a file beside the folders fails',
  reports,
  {
    'cli/a/a.ts': "import '../between.js';",
    'cli/between.ts': "import './b/b.js';",
    'cli/b/b.ts': "import '../a/other.js';",
  },
  /cli\/a\/ > cli\/between.ts > cli\/b\/ > cli\/a\/$/,
  /^cli\/b\/b.ts.* cycle/,
);

test(
  'an import that goes up fails, and so does a folder with no layer',
  reports,
  {
    'mllib/feature/a.ts': "import '../../rdd/internal/index.js';",
    'rdd/codec/a.ts': "\nimport type { A } from '../api/a.js';",
    'rdd/index.ts': "import '../mllib/index.js';",
    'rdd/new/a.ts': '',
  },
  /mllib\/ may not import rdd\/internal\/index.ts/,
  /^rdd\/codec\/a.ts:2: .* rdd\/codec is below rdd\/api/,
  /rdd\/ may not import mllib\/index.ts/,
  /rdd\/new has no place/,
);

test(
  'a deep import from cli fails, however it is spelled',
  reports,
  { 'cli/a.ts': "import '../table/table.js';\nawait import('#rdd/errors.js');" },
  /:1: cli\/ may not import table\/table.ts/,
  /:2: cli\/ may not import rdd\/errors.ts/,
);

test(
  'raw kernels cannot be imported from outside their folder',
  reports,
  { 'mllib/linalg/a.ts': "import '../../rdd/internal/kernel.js';" },
  /may not import rdd\/internal\/kernel.ts/,
);

test(
  'mllib may not reach into table, nor table into mllib',
  reports,
  {
    'mllib/feature/a.ts': "import type { Block } from '../../table/column/block.js';",
    'table/exec/a.ts': "import '../../mllib/index.js';",
  },
  /mllib\/ may not import table\/column\/block.ts, only .*table\/index.ts, table\/blocks.ts/,
  /table\/ may not import mllib\/index.ts/,
);

test(
  'an export needs TSDoc, and overloads need it once',
  reports,
  {
    'cli/a.ts': `// Not TSDoc.
      export const a = 1;
      /** */
      export interface B {}
      type C = 1;
      export type { C };
      /** Documented. */
      export function d(): void;
      export function d(x?: 1): void {}`,
  },
  /:2: a has no TSDoc/,
  /:4: B has no TSDoc/,
  /:5: C has no TSDoc/,
);

test(
  'a public method of RDD needs TSDoc, even when inherited',
  reports,
  {
    'rdd/api/base.ts': '/** A base. */ export class Base { sum() {} protected hidden() {} }',
    'rdd/api/rdd.ts': `/** An RDD. */ export class RDD extends Base {
      constructor() { super(); }
      /** Documented. */ map() {}
      get id() { return 1; }
      #own() {}
    }
    /** Another class. */ export class Other { free() {} }`,
  },
  /Base.sum has no TSDoc/,
  /:4: RDD.id has no TSDoc/,
);

test('the command fails on a fault, unless it lies outside the prefixes given', (t) => {
  const cwd = write(t, { 'cli/a.ts': 'export const a = 1;', 'rdd/api/a.ts': '' });
  const check = (...prefixes: string[]) =>
    spawnSync(resolve('node_modules/.bin/tsx'), [resolve('scripts/check.ts'), ...prefixes], {
      cwd,
      encoding: 'utf8',
    });
  t.like(check(), { status: 1, stderr: 'cli/a.ts:1: a has no TSDoc\n1 to put right.\n' });
  t.like(check('rdd/api'), { status: 0, stderr: '' });
});
