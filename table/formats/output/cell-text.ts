// What the writers of CSV and JSON Lines share.

/** Returns the text of one column's cell in a given row. */
export type CellFormatter = (row: number) => string;

/** Formats a number so that it reads back exactly, negative zero included. */
export const numberText = (value: number): string => (Object.is(value, -0) ? '-0' : String(value));
