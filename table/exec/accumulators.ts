import type { OperatorContext } from '../../rdd/internal/operators.js';
import { Choice } from './accumulate-choice.js';
import { Count, Extreme, Mean, StandardDeviation, Sum } from './accumulate-numbers.js';
import { SortedValues } from './accumulate-sorted.js';
import type { Accumulator, AggregateSpec } from './accumulator.js';
import type { Spills } from './memory.js';

/** Whether each partition can be folded before the shuffle. */
export const isCombinable = (spec: AggregateSpec): boolean =>
  !['median', 'quantile', 'list', 'countDistinct'].includes(spec.function);

/** Makes an empty accumulator. */
export function createAccumulator(
  spec: AggregateSpec,
  limits: Spills,
  context: OperatorContext,
): Accumulator {
  switch (spec.function) {
    case 'count':
      return new Count();
    case 'sum':
      return new Sum();
    case 'mean':
      return new Mean();
    case 'stddev':
      return new StandardDeviation();
    case 'min':
    case 'max':
      return spec.type === 'number' && !spec.hasRemainders
        ? new Extreme(spec.function === 'max' ? 1 : -1)
        : new Choice(spec);
    case 'first':
    case 'last':
      return new Choice(spec);
    case 'median':
    case 'quantile':
    case 'list':
    case 'countDistinct':
      return new SortedValues(spec, limits, context);
  }
}
