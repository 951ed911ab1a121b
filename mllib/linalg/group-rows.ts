/** Groups the row numbers 0 to `rows - 1` by key. Keys come in the order of their first rows. */
export function groupRows<Key>(rows: number, keyOf: (row: number) => Key): Map<Key, number[]> {
  const groups = new Map<Key, number[]>();
  for (let row = 0; row < rows; row++) {
    const key = keyOf(row);
    const group = groups.get(key);
    if (group) group.push(row);
    else groups.set(key, [row]);
  }
  return groups;
}

/** Groups items by key, in the order of each group's first item. */
export function groupsOf<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  const groups = groupRows(items.length, (i) => keyOf(items[i]));
  return Array.from(groups.values(), (members) => members.map((i) => items[i]));
}
