/** Shortens text with an ellipsis, for labels that cannot wrap. */
export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

/** The class that gives a stage its colour, in every section alike. */
export function colourOf(stageId: number): string {
  return `colour-${stageId % 6}`;
}
