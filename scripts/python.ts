import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/**
 * Installs the packages of scripts/NAME.txt into .venv unless they are there, and returns its Python.
 * statsforecast needs an older pandas than the other peers, so it has a folder of its own inside.
 */
export function peerPython(name: 'peers' | 'statsforecast' = 'peers'): string {
  const folder = name === 'peers' ? '../.venv' : `../.venv/${name}`;
  const [venv, requirements] = [folder, `${name}.txt`].map((path) =>
    fileURLToPath(new URL(path, import.meta.url)),
  );
  const python = `${venv}/bin/python`;
  const stamp = `${venv}/installed.txt`;
  const wanted = readFileSync(requirements, 'utf8');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return python;
  execFileSync('python3', ['-m', 'venv', venv], { stdio: ['ignore', 2, 2] });
  execFileSync(python, ['-m', 'pip', 'install', '-q', '-r', requirements], {
    stdio: ['ignore', 2, 2],
  });
  writeFileSync(stamp, wanted);
  return python;
}
