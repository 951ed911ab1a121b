import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const VENV = fileURLToPath(new URL('../.venv', import.meta.url));
const REQUIREMENTS = fileURLToPath(new URL('peers.txt', import.meta.url));

/** Installs the peers into .venv unless they are there, and returns its Python. */
export function peerPython(): string {
  const python = `${VENV}/bin/python`;
  const stamp = `${VENV}/installed.txt`;
  const wanted = readFileSync(REQUIREMENTS, 'utf8');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return python;
  execFileSync('python3', ['-m', 'venv', VENV], { stdio: ['ignore', 2, 2] });
  execFileSync(python, ['-m', 'pip', 'install', '-q', '-r', REQUIREMENTS], {
    stdio: ['ignore', 2, 2],
  });
  writeFileSync(stamp, wanted);
  return python;
}
