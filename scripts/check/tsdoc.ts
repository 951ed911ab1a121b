import { type ClassDeclaration, getBindingIdentifiers, type Node } from '@babel/types';
import { lineOf } from '../syntax.js';
import type { Fault, Source } from './sources.js';

/** The exported classes whose public methods, inherited ones too, must each have TSDoc. */
const DOCUMENTED_CLASSES = ['RDD', 'Context', 'Table'];

/** A name, and the node before which its TSDoc belongs. */
type Named = [name: string, node: Node];

const hasTsdoc = (node: Node): boolean =>
  (node.leadingComments ?? []).some(
    ({ type, value }) => type === 'CommentBlock' && /^\*[\s\S]*\w/.test(value),
  );

/** A name that is declared several times, as overloads are, needs TSDoc only once. */
function undocumented(path: string, declarations: Named[]): Fault[] {
  const settled = new Set(declarations.filter(([, node]) => hasTsdoc(node)).map(([name]) => name));
  return declarations.flatMap(([name, node]) => {
    if (settled.has(name)) return [];
    settled.add(name);
    return { path, line: lineOf(node), message: `${name} has no TSDoc` };
  });
}

function namesOf(node: Node): string[] {
  if (node.type === 'VariableDeclaration') return Object.keys(getBindingIdentifiers(node));
  return 'id' in node && node.id?.type === 'Identifier' ? [node.id.name] : [];
}

/** What a file both declares and exports. A re-export is documented where it is declared. */
function exportsOf({ tree }: Source): Named[] {
  const { body } = tree.program;
  return body.flatMap((statement): Named[] => {
    if (statement.type === 'ExportDefaultDeclaration') return [['The default export', statement]];
    if (statement.type !== 'ExportNamedDeclaration' || statement.source) return [];
    if (statement.declaration)
      return namesOf(statement.declaration).map((name) => [name, statement]);
    const listed = statement.specifiers.flatMap((item) => ('local' in item ? item.local.name : []));
    return body.flatMap((other) =>
      namesOf(other)
        .filter((name) => listed.includes(name))
        .map((name): Named => [name, other]),
    );
  });
}

function publicMethodsOf({ id, body }: ClassDeclaration): Named[] {
  return body.body.flatMap((member): Named[] => {
    if (member.type !== 'ClassMethod' && member.type !== 'TSDeclareMethod') return [];
    if (member.kind === 'constructor' || (member.accessibility ?? 'public') !== 'public') return [];
    const key = member.key.type === 'MemberExpression' ? member.key.property : member.key;
    return key.type === 'Identifier' ? [[`${id?.name}.${key.name}`, member]] : [];
  });
}

function methodFaults(sources: Source[]): Fault[] {
  const classes = sources.flatMap(({ path, tree }) =>
    tree.program.body.flatMap((statement) =>
      statement.type === 'ExportNamedDeclaration' &&
      statement.declaration?.type === 'ClassDeclaration'
        ? { path, declaration: statement.declaration }
        : [],
    ),
  );
  const faults: Fault[] = [];
  const names = new Set(DOCUMENTED_CLASSES);
  for (const name of names) {
    for (const { path, declaration } of classes) {
      if (declaration.id?.name !== name) continue;
      faults.push(...undocumented(path, publicMethodsOf(declaration)));
      if (declaration.superClass?.type === 'Identifier') names.add(declaration.superClass.name);
    }
  }
  return faults;
}

/** The exports, and the public methods of the main classes, that have no TSDoc. */
export function tsdocFaults(sources: Source[]): Fault[] {
  return [
    ...sources.flatMap((source) => undocumented(source.path, exportsOf(source))),
    ...methodFaults(sources),
  ];
}
