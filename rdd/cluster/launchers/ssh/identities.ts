import { readFileSync } from 'node:fs';
import ssh2, { type AnyAuthMethod, type BaseAgent, type ParsedKey } from 'ssh2';
import { unlockWithoutPrompt } from './passphrase.js';
import type { SshTarget } from './target.js';

/** The keys with which a login can be tried. */
export interface Identities {
  /**
   * The methods to try, in order. Servers allow only about six, so the keys named for the host come
   * first.
   */
  attempts: AnyAuthMethod[];
  /** Encrypted keys that the agent does not hold. */
  locked: { file: string; content: string }[];
  /** The outcome for each source of keys, which the error of a refused login lists. */
  notes: string[];
}

function contentOf(file: string): string | undefined {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return undefined;
  }
}

function keysOf(agent: BaseAgent): Promise<ParsedKey[]> {
  return new Promise((resolve) => {
    agent.getIdentities((_error, keys) => resolve((keys ?? []) as ParsedKey[]));
  });
}

/** Whether `key` is the public half of the key in `file`, found without a passphrase. */
function isPublicKeyOf(key: ParsedKey, file: string, content = ''): boolean {
  const blob = key.getPublicSSH();
  // OpenSSH's format holds the public half in the clear, also when the rest is encrypted.
  if (Buffer.from(content.replace(/-----.*/g, ''), 'base64').includes(blob)) return true;
  return `${content} ${contentOf(`${file}.pub`)}`.includes(blob.toString('base64'));
}

/**
 * Gathers the keys of the identity files and the SSH agent, and skips those that cannot be used.
 */
export async function identitiesFor(target: SshTarget): Promise<Identities> {
  const { user: username } = target;
  const agent = target.agent ? ssh2.createAgent(target.agent) : undefined;
  const agentKeys = new Set(agent ? await keysOf(agent) : []);
  const { attempts, locked, notes }: Identities = { attempts: [], locked: [], notes: [] };

  function offerFromAgent(key: ParsedKey): void {
    const single: BaseAgent = Object.create(agent as BaseAgent);
    single.getIdentities = (done) => done(null, [key]);
    attempts.push({ type: 'agent', username, agent: single });
    agentKeys.delete(key);
  }

  for (const file of target.identityFiles) {
    const content = contentOf(file);
    const parsed = content === undefined ? undefined : ssh2.utils.parseKey(content);
    const inAgent = [...agentKeys].find((key) => isPublicKeyOf(key, file, content));
    const encrypted = parsed instanceof Error && /encrypted/i.test(parsed.message);
    const key = encrypted && !inAgent ? unlockWithoutPrompt(content as string) : parsed;
    if (key && !(key instanceof Error) && key.isPrivateKey()) {
      attempts.push({ type: 'publickey', username, key });
      if (inAgent) agentKeys.delete(inAgent);
      notes.push(file);
    } else if (inAgent) {
      offerFromAgent(inAgent);
      notes.push(`${file} (through the agent)`);
    } else if (encrypted) {
      locked.push({ file, content: content as string });
      notes.push(
        `${file} (encrypted: add it with ssh-add, or put its passphrase in RDD_SSH_PASSPHRASE)`,
      );
    } else if (content !== undefined || file === target.given.identityFile) {
      notes.push(`${file} (${content === undefined ? 'cannot be read' : 'not a usable key'})`);
    }
  }
  if (!target.identitiesOnly && agentKeys.size > 0) {
    notes.push(`${agentKeys.size} of the agent`);
    for (const key of agentKeys) offerFromAgent(key);
  }
  return { attempts, locked, notes };
}
