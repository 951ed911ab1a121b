import { isMissingMarker } from '../../column/cell-text.js';
import { isTypedValue } from '../../inference/cell-stats.js';
import { beginsAsDate } from '../../time/parse.js';

/** Other delimiters are quoted too: a spreadsheet might split there and find a formula. */
const NEEDS_QUOTES = /[",;\t\r\n]|^[\s#]|\s$/;
/** A quick test that spares most text the parsers of numbers and times. */
const MAY_BE_VALUE = /^[^a-z]|^(true|false|inf|infinity)$|^[a-z]{3,9}[-., ].*\d/i;
/**
 * Matches text such as "12 Main St" or "3f2a", which is no number: a number has no letter but e.
 */
const DIGIT_THEN_LETTER = /^\d[^a-df-z]*[a-df-z]/i;

const DOS_END_OF_FILE = '\x1a';

const looksLikeValue = (text: string): boolean =>
  MAY_BE_VALUE.test(text) &&
  (!DIGIT_THEN_LETTER.test(text) || beginsAsDate(text)) &&
  isTypedValue(text);

/** Whether text is written in quotes: because of its characters, or to tell it from a value. */
export const needsQuotes = (text: string, delimiter: string): boolean =>
  NEEDS_QUOTES.test(text) ||
  text.startsWith(DOS_END_OF_FILE) ||
  text.includes(delimiter) ||
  isMissingMarker(text) ||
  looksLikeValue(text);
