// The parser that the engine reads functions with, for the shell.
export { parse, scopesOf } from '../closure/syntax.js';
