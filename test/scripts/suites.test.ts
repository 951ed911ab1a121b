import { readFileSync } from 'node:fs';
import test from 'ava';
import { globSync } from 'tinyglobby';

test('every suite is run by one of the scripts', (t) => {
  const { scripts } = JSON.parse(readFileSync('package.json', 'utf8'));
  const patterns = Object.values<string>(scripts).flatMap(
    (script) => script.match(/test\/\S+\.suite\.ts/g) ?? [],
  );
  t.deepEqual(globSync(patterns).sort(), globSync('test/**/*.suite.ts').sort());
});
