import { readFileSync, writeFileSync } from 'node:fs';
import { globSync } from 'tinyglobby';

const BUILT_IN_MODEL = /(^export declare class \w+(?:<.*>)? extends Model<)[\s\S]*?(> \{$)/gm;

/**
 * Takes the type of each built-in model's state out of its declaration, since that layout is not
 * public. It becomes `any`, so that a program which has relied on it still compiles.
 */
export function hideModelStates(): void {
  for (const file of globSync('dist/mllib/**/*.d.ts'))
    writeFileSync(file, readFileSync(file, 'utf8').replace(BUILT_IN_MODEL, '$1any$2'));
}
