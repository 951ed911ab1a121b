import { readFileSync } from 'node:fs';

/** A fenced block of a Markdown page. */
export interface Block {
  /** "PAGE:LINE" */
  place: string;
  line: number;
  language: string;
  /** The word after the language, or ''. */
  mode: string;
  /** The name after "file=". */
  file?: string;
  code: string;
}

const MODES: Record<string, string[]> = {
  ts: ['continue', 'check', 'fragment'],
  sh: ['run'],
  text: ['output', 'shell'],
};
const ALIASES: Record<string, string> = { typescript: 'ts', bash: 'sh', shell: 'sh' };

/** The blocks of a page. The code of `ts continue` and `text shell` begins with what it continues. */
export function blocksOf(page: string): Block[] {
  const text = readFileSync(page, 'utf8');
  let program = '';
  let transcript = '';
  return [...text.matchAll(/^( *)(`{3,})(.*)\n([\s\S]*?)^\1\2$/gm)].map((match) => {
    const [, indent, , info, body] = match;
    const line = text.slice(0, match.index).split('\n').length;
    const place = `${page}:${line}`;
    const [name, ...words] = info.trim().split(/\s+/);
    const language = ALIASES[name] ?? name;
    const file = words.find((word) => word.startsWith('file='))?.slice('file='.length);
    const mode = words.filter((word) => !word.startsWith('file=')).join(' ');
    if (mode && !MODES[language]?.includes(mode))
      throw new Error(`${place}: "${info}" is unknown.`);
    let code = body.replace(new RegExp(`^${indent}`, 'gm'), '');
    if (mode === 'continue') code = program + code;
    if (mode === 'shell') {
      transcript += code;
      code = transcript;
    }
    if (language === 'ts' && (mode === '' || mode === 'continue')) program = code;
    return { place, line, language, mode, file, code };
  });
}
