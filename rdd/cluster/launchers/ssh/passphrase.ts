import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import PQueue from 'p-queue';
import ssh2, { type ParsedKey } from 'ssh2';

const TRIES = 3;

const prompts = new PQueue({ concurrency: 1 });
/**
 * Decrypted keys by the content of their file, so that a passphrase is asked for once however many
 * hosts use the key.
 */
const unlocked = new Map<string, ParsedKey | undefined>();

function decrypt(content: string, passphrase: string): ParsedKey | undefined {
  const key = ssh2.utils.parseKey(content, passphrase);
  return key instanceof Error ? undefined : key;
}

async function ask(question: string, signal: AbortSignal): Promise<string> {
  const output = new Writable({ write: (_echo, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output, terminal: true });
  process.stderr.write(question);
  // In raw mode Ctrl-C sends no signal, so we send it ourselves.
  terminal.on('SIGINT', () => process.kill(process.pid, 'SIGINT'));
  const closed = new Promise<string>((resolve) => terminal.on('close', () => resolve('')));
  try {
    return await Promise.race([terminal.question('', { signal }), closed]);
  } finally {
    terminal.close();
    process.stderr.write('\n');
  }
}

/** Decrypts a key without prompting, if it was unlocked before or RDD_SSH_PASSPHRASE unlocks it. */
export function unlockWithoutPrompt(content: string): ParsedKey | undefined {
  const passphrase = process.env.RDD_SSH_PASSPHRASE;
  const key = unlocked.get(content) ?? (passphrase ? decrypt(content, passphrase) : undefined);
  if (key) unlocked.set(content, key);
  return key;
}

/** Asks for a key's passphrase if there is a terminal. Resolves with whether it is now unlocked. */
export function unlockWithPrompt(
  file: string,
  content: string,
  signal: AbortSignal,
): Promise<boolean> {
  return prompts.add(async () => {
    if (!unlocked.has(content) && process.stdin.isTTY && process.stderr.isTTY) {
      let key: ParsedKey | undefined;
      for (let tries = 0; tries < TRIES && !key; tries++) {
        const passphrase = await ask(`Passphrase for ${file}: `, signal);
        if (!passphrase) break;
        key = decrypt(content, passphrase);
      }
      unlocked.set(content, key);
    }
    return unlocked.get(content) !== undefined;
  });
}
