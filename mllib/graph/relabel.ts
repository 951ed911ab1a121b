// Changes labels by a table that no machine holds whole: each label has an owner, which is asked.
import type { RDD } from '../../rdd/index.js';
import type { Held } from './held.js';
import { concatBy, countBelow, IntIndex, NONE, positionsByGroup, takeInts } from './ints.js';
import { deliver, type Letter, zipShards } from './mail.js';

export interface Question {
  from: number;
  labels: Int32Array;
}

interface Answer {
  labels: Int32Array;
  replacements: Int32Array;
}

export function distinctLabels(labels: Int32Array): IntIndex {
  const index = new IntIndex();
  for (let i = 0, last = NONE; i < labels.length; i++) {
    if (labels[i] === last || labels[i] === NONE) continue;
    last = labels[i];
    index.add(last);
  }
  return index;
}

/** Tells each owner which of its labels each shard uses. */
export function askOwners(
  labels: RDD<Int32Array>,
  owners: number,
  ownerOf: (label: number) => number,
): RDD<Question[]> {
  const letters = labels.mapPartitionsWithIndex((from, [own]) => {
    const { keys } = distinctLabels(own);
    return positionsByGroup(keys.map(ownerOf), owners)
      .map((asked, owner): Letter<Question> => [owner, { from, labels: takeInts(keys, asked) }])
      .filter(([, question]) => question.labels.length > 0);
  });
  return deliver(letters, owners);
}

export function answer(
  questions: Question[],
  replace: (label: number) => number,
): Letter<Answer>[] {
  return questions.map(({ from, labels }) => [from, { labels, replacements: labels.map(replace) }]);
}

export function replaceLabels(labels: Int32Array, answers: Answer[]): Int32Array {
  const index = IntIndex.of(concatBy(Int32Array, answers, (one) => one.labels));
  const replacements = concatBy(Int32Array, answers, (one) => one.replacements);
  const replaced = new Int32Array(labels.length);
  for (let i = 0; i < labels.length; i++) {
    replaced[i] = labels[i] === NONE ? NONE : replacements[index.find(labels[i])];
  }
  return replaced;
}

export function applyAnswers(
  labels: RDD<Int32Array>,
  answers: RDD<Letter<Answer>>,
): RDD<Int32Array> {
  return zipShards(labels, deliver(answers, labels.getNumPartitions()), replaceLabels);
}

export function askedLabels(questions: Question[]): Int32Array {
  return distinctLabels(concatBy(Int32Array, questions, ({ labels }) => labels)).keys.sort();
}

/** Renumbers labels below `limit` as 0 to `count` - 1, in the same order. NONE stays. */
export async function numberLabels(
  labels: RDD<Int32Array>,
  limit: number,
  held: Held,
): Promise<{ numbers: RDD<Int32Array>; count: number }> {
  const owners = labels.getNumPartitions();
  const asked = held.keep(
    askOwners(labels, owners, (label) => Math.floor((label / limit) * owners)),
  );
  const counts = await asked.map((questions) => askedLabels(questions).length).collect();
  const answers = asked.mapPartitionsWithIndex((self, [questions]) => {
    const own = askedLabels(questions);
    const first = counts.slice(0, self).reduce((a, b) => a + b, 0);
    return answer(questions, (label) => first + countBelow(own, label));
  });
  return { numbers: applyAnswers(labels, answers), count: counts.reduce((a, b) => a + b) };
}
