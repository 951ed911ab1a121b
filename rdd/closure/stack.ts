import { positionInShipped, SHIPPED_FILE } from './shipped.js';

const FRAME = new RegExp(`${SHIPPED_FILE}(\\d+):(\\d+):(\\d+)`, 'g');

/** Rewrites a worker's stack so that frames of shipped code show the user's file, line and column. */
export function mapStack(stack: string): string {
  return stack.replace(FRAME, (frame, id, line, column) => {
    const position = positionInShipped(Number(id), Number(line), Number(column));
    return position ? `${position.file}:${position.line}:${position.column}` : frame;
  });
}
