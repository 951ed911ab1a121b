import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { globSync } from 'tinyglobby';

const CACHE = '.cache/kernels';
const FLAGS = ['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd', '--use', 'abort='];

async function compile(source: string): Promise<Buffer> {
  // A large kernel keeps its parts in a folder of its own name.
  const folders = ['shared', basename(source, '.ts')];
  const inputs = [
    source,
    ...globSync(folders.map((name) => `${dirname(source)}/${name}/*.ts`)).sort(),
  ];
  const hash = createHash('sha256').update(FLAGS.join(' '));
  for (const input of inputs) hash.update(readFileSync(input));
  const output = `${CACHE}/${hash.digest('hex')}.wasm`;
  if (!existsSync(output)) {
    // Loading the compiler takes seconds, so it waits until a kernel has changed.
    const { main } = await import('assemblyscript/asc');
    const { error, stderr } = await main([source, '-o', output, ...FLAGS]);
    if (error) throw new Error(`${source} does not compile:\n${stderr.toString()}`);
  }
  return readFileSync(output);
}

/** Compiles each AssemblyScript file into the module that its layer's kernels/compiled.d.ts declares. */
export async function buildKernels(): Promise<void> {
  mkdirSync(CACHE, { recursive: true });
  for (const folder of ['table/kernels', 'mllib/kernels']) {
    const kernels: Record<string, string> = {};
    for (const source of globSync(`${folder}/assembly/*.ts`).sort())
      kernels[basename(source, '.ts')] = (await compile(source)).toString('base64');
    const module = `export const compiled = ${JSON.stringify(kernels, null, 2)};\n`;
    writeFileSync(`dist/${folder}/compiled.js`, module);
  }
}
