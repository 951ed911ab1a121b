// Finds the best split of a leaf from its histogram.
import { MISSING } from './bins.js';

/** The sums over some rows of their weighted negative gradients and of their weights. */
export interface Sums {
  gradient: number;
  weight: number;
}

/** A way to part a leaf's rows in two. */
export interface Split {
  feature: number;
  /** The sum of the children's squared gradients over their weights. */
  score: number;
  /** Twice the fall in the loss, by its second-order estimate. */
  gain: number;
  /** The sums of the first child. */
  left: Sums;
  /** The codes that go to the second child. */
  rightCodes: number[];
}

/** What limits a split. */
export interface SplitRules {
  /** How many codes each feature has, and whether they are categories. */
  shapes: readonly { codes: number; isCategorical: boolean }[];
  stride: number;
  /** The features that this tree may use. */
  features: readonly number[];
  minWeight: number;
  regParam: number;
}

/** A gain this small beside the leaf's own score is rounding error. */
const ROUNDING = 1e-12;
/** A category's mean is shrunk by this many rows, so that a rare one does not sort to an end. */
const CATEGORY_PRIOR = 10;
const ASCENDING = Uint8Array.from({ length: 255 }, (_, i) => i + 1);

/** The sums of all rows of a histogram. Every row is in one bin of the first feature. */
export function totalOf(histogram: Float64Array, stride: number): Sums {
  const total = { gradient: 0, weight: 0 };
  for (let at = 0; at < 2 * stride; at += 2) {
    total.gradient += histogram[at];
    total.weight += histogram[at + 1];
  }
  return total;
}

/** The best split in two of any set of categories is a cut in the order of their means (Fisher). */
function byMean(histogram: Float64Array, start: number, codes: number, total: Sums): Uint8Array {
  const overall = total.gradient / total.weight;
  const weightOf = (code: number): number => histogram[start + 2 * code + 1];
  const meanOf = (code: number): number =>
    (histogram[start + 2 * code] - overall * weightOf(code)) / (weightOf(code) + CATEGORY_PRIOR);
  return ASCENDING.subarray(0, codes)
    .filter((code) => weightOf(code) > 0)
    .sort((a, b) => meanOf(a) - meanOf(b));
}

/** The best cut seen so far. The first `taken` codes of `order` go to the first child. */
interface Cut extends Sums {
  score: number;
  feature: number;
  order: Uint8Array;
  taken: number;
  takesMissing: boolean;
}

function scanCuts(
  histogram: Float64Array,
  { gradient, weight }: Sums,
  { stride, minWeight, regParam }: SplitRules,
  feature: number,
  order: Uint8Array,
  codes: number,
  takesMissing: boolean,
  best: Cut,
): void {
  const start = 2 * feature * stride;
  let leftGradient = takesMissing ? histogram[start] : 0;
  let leftWeight = takesMissing ? histogram[start + 1] : 0;
  for (let i = 0; i < codes; i++) {
    const at = start + 2 * order[i];
    if (histogram[at + 1] === 0) continue;
    leftGradient += histogram[at];
    leftWeight += histogram[at + 1];
    if (leftWeight < minWeight) continue;
    if (weight - leftWeight < minWeight) return;
    const rightGradient = gradient - leftGradient;
    const score =
      (leftGradient * leftGradient) / (leftWeight + regParam) +
      (rightGradient * rightGradient) / (weight - leftWeight + regParam);
    if (score <= best.score) continue;
    best.score = score;
    best.feature = feature;
    best.order = order;
    best.taken = i + 1;
    best.takesMissing = takesMissing;
    best.gradient = leftGradient;
    best.weight = leftWeight;
  }
}

/** Values that no row of the leaf has go to the heavier child, or for numbers to the nearer one. */
function rightCodesOf(histogram: Float64Array, total: Sums, rules: SplitRules, cut: Cut): number[] {
  const { codes: count, isCategorical } = rules.shapes[cut.feature];
  const isEmpty = (code: number): boolean =>
    histogram[2 * (cut.feature * rules.stride + code) + 1] === 0;
  const isRightHeavier = total.weight - cut.weight > cut.weight;
  const codes: number[] = [];
  if (isEmpty(MISSING) ? isRightHeavier : !cut.takesMissing) codes.push(MISSING);
  if (isCategorical) {
    codes.push(...cut.order.subarray(cut.taken));
    for (let code = 1; code < count && isRightHeavier; code++) if (isEmpty(code)) codes.push(code);
    return codes;
  }
  let next = cut.taken + 1;
  while (next < count && isEmpty(next)) next++;
  const first = next < count ? (cut.taken + next + 2) >> 1 : count;
  for (let code = Math.min(first, next); code < count; code++) codes.push(code);
  return codes;
}

/** The split with the highest gain, the first of equals, or undefined if none gains. */
export function bestSplit(
  histogram: Float64Array,
  total: Sums,
  rules: SplitRules,
): Split | undefined {
  const own = total.gradient ** 2 / (total.weight + rules.regParam);
  const best: Cut = {
    score: own * (1 + ROUNDING),
    feature: -1,
    order: ASCENDING,
    taken: 0,
    takesMissing: false,
    gradient: 0,
    weight: 0,
  };
  for (const feature of rules.features) {
    const shape = rules.shapes[feature];
    const start = 2 * feature * rules.stride;
    const present = shape.codes - 1;
    const order = shape.isCategorical ? byMean(histogram, start, present, total) : ASCENDING;
    const codes = Math.min(present, order.length);
    scanCuts(histogram, total, rules, feature, order, codes, false, best);
    if (histogram[start + 1] > 0)
      scanCuts(histogram, total, rules, feature, order, codes, true, best);
  }
  if (best.feature < 0) return undefined;
  return {
    feature: best.feature,
    score: best.score,
    gain: best.score - own,
    left: { gradient: best.gradient, weight: best.weight },
    rightCodes: rightCodesOf(histogram, total, rules, best),
  };
}
