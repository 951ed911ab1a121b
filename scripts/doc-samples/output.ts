// Compares what a sample printed with what its page shows.

const PROMPT = /^(rdd> |\.\.\. {2})/;

/** Whether the last lines of `printed` are `expected`, in which … stands for any text in a line. */
export function endsLike(printed: string, expected: string): boolean {
  const literals = expected.split('…').map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(`(^|\n)${literals.join('.*')}$`).test(printed);
}

/** Divides a transcript of `rdd shell` into what follows the prompts and what the shell answers. */
export function splitTranscript(transcript: string): { typed: string; shown: string } {
  const lines = transcript.split(/(?<=\n)/);
  const entries = lines.filter((line) => PROMPT.test(line));
  return {
    typed: entries.map((line) => line.replace(PROMPT, '')).join(''),
    shown: lines.filter((line) => !PROMPT.test(line)).join(''),
  };
}
