// An estimator's options as flags: minPts becomes --min-pts.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Rules } from '../../rdd/internal/common.js';
import { parseList, parseNumber } from '../values.js';

/** The options that are set by --features, --target, --time, --series and --seed. */
const SET_BY_COMMON_FLAGS = [
  'featuresCol',
  'inputCols',
  'labelCol',
  'timeCol',
  'seriesCol',
  'seed',
];

const flagOf = (name: string): string => name.replace(/[A-Z]/g, (c) => `-${c.toLowerCase()}`);

/** Whether the estimator reads one vector of features, which the command assembles. */
export const takesVector = (rules: Rules): boolean =>
  'featuresCol' in rules || rules.inputCol?.isRequired === false;

function flagRules(rules: Rules): [string, Rules[string]][] {
  return Object.entries(rules).filter(
    ([name]) => !SET_BY_COMMON_FLAGS.includes(name) && !(name === 'inputCol' && takesVector(rules)),
  );
}

/** JSON, whose outer brackets may be left out: 1,0,1 is a list. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.trim().startsWith('[') ? text : `[${text}]`);
  } catch {
    return text;
  }
}

const PARSERS = { number: parseNumber, string: String, list: parseList, object: parseJson };

function optionsFor(name: string, rule: Rules[string]): Option[] {
  const { type, expects, fallback } = rule;
  const flag = flagOf(name);
  if (type === 'boolean') {
    const [on, off] = [true, false].map((value) => (fallback === value ? 'the default' : ''));
    return [new Option(`--${flag}`, on), new Option(`--no-${flag}`, off)];
  }
  const help = fallback === undefined ? expects : `${expects} (default: ${fallback})`;
  const option = new Option(`--${flag} <${type === 'object' ? 'json' : type}>`, help);
  option.makeOptionMandatory(rule.isRequired).argParser((text) => {
    const value = PARSERS[type](text);
    if (rule.accepts(value)) return value;
    throw new InvalidArgumentError(`Give ${expects}.`);
  });
  return [option];
}

/** Adds a flag for each of an estimator's options that no common flag sets. */
export function addOptionFlags(command: Command, rules: Rules): void {
  for (const option of flagRules(rules).flatMap(([name, rule]) => optionsFor(name, rule))) {
    command.addOption(option.helpGroup("The algorithm's options:"));
  }
}

/** The options that were given as flags. */
export function optionsOf(flags: object, rules: Rules): Record<string, unknown> {
  const names = flagRules(rules).map(([name]) => name);
  return Object.fromEntries(Object.entries(flags).filter(([name]) => names.includes(name)));
}
