// Finds the top-level statements of a script, through the wrappers that compilers put around them.
import type { AnyNode, Program } from 'acorn';

/** Whether a node is a function of any form. */
export const isFunction = (node: AnyNode): node is AnyNode & { body: AnyNode; async: boolean } =>
  node.type.includes('Function');

/** Matches the helpers of tsc and Babel, and esbuild's catch clause, which survives minifying. */
const LOWERED_USING =
  /__disposeResources|_usingCtx|^\s*catch ?\(([\w$]+)\) ?\{\s*var [\w$]+ ?= ?\1, ?[\w$]+ ?= ?(true|!0)/;

/** Returns the function in which tsx, Jest, Vitest or a bundler has wrapped a module. */
function wrapperIn(expression: AnyNode, isOnlyStatement: boolean): AnyNode | undefined {
  if (expression.type === 'ObjectExpression') {
    const [first] = expression.properties;
    return first?.type === 'Property' && isFunction(first.value) ? first.value : undefined;
  }
  if (isFunction(expression)) return expression;
  if (expression.type !== 'CallExpression' || expression.arguments.length > 0) return undefined;
  const { callee } = expression;
  // The statements after an async function do not wait for it, so its order is not the script's.
  return isFunction(callee) && (!callee.async || isOnlyStatement) ? callee : undefined;
}

/** The code that runs once, unconditionally and in order, when a script is loaded. */
export interface TopLevel {
  /** Declarators, other declarations, and the expressions of expression statements. */
  items: AnyNode[];
  /** The functions that only wrap such code. */
  wrappers: Set<AnyNode>;
}

/** Lists the top-level code of a script with this text. */
export function topLevelOf(program: Program, text: string): TopLevel {
  const found: TopLevel = { items: [], wrappers: new Set() };
  const visit = (node: AnyNode, isLast = false): void => {
    switch (node.type) {
      case 'Program':
      case 'BlockStatement':
        for (const each of node.body) visit(each, each === node.body.at(-1));
        return;
      case 'TryStatement': {
        // Compilers turn the code after a top-level `using` into a try statement.
        const rest = text.slice(node.block.end, node.end);
        if (LOWERED_USING.test(rest)) visit(node.block);
        return;
      }
      case 'VariableDeclaration':
        found.items.push(...node.declarations);
        return;
      case 'SequenceExpression':
        for (const each of node.expressions) visit(each);
        return;
      case 'ExpressionStatement': {
        const wrapper = wrapperIn(node.expression, isLast);
        if (wrapper) found.wrappers.add(wrapper);
        visit(wrapper && isFunction(wrapper) ? wrapper.body : node.expression);
        return;
      }
      default:
        found.items.push(node);
        if (node.type === 'ExportNamedDeclaration' && node.declaration) visit(node.declaration);
    }
  };
  visit(program);
  return found;
}
