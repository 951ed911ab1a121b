// The flags for reading and writing files, through `rdd predict` with a model that adds nothing.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ava from 'ava';
import { PipelineModel } from 'rdd-ts/mllib';
import { savedFolder } from '../table/support.js';

const test = ava.serial;
const MAIN = fileURLToPath(import.meta.resolve('#cli/main.js'));

/** A folder with these files, and a way to copy a table within it. */
async function workspace(t, files) {
  const cwd = savedFolder(t, files);
  await new PipelineModel({ stages: [] }).save(join(cwd, 'model'));
  const text = (name) => readFileSync(join(cwd, name), 'utf8');
  return {
    text,
    list: (name) => readdirSync(join(cwd, name)),
    copy(line, status = 0) {
      const args = [MAIN, 'predict', 'model', ...line.split(' ')];
      const result = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
      t.is(result.status, status, result.stderr);
      return result.stderr;
    },
  };
}

test('--strict keeps totals, markers and spaces', async (t) => {
  const { copy, text } = await workspace(t, { 'in.csv': 'k,n\n a,1\n?,2\nTotal,3\n' });
  copy('in.csv --out out.jsonl --strict');
  t.is(text('out.jsonl'), '{"k":" a","n":1}\n{"k":"?","n":2}\n{"k":"Total","n":3}\n');
});

test('--schema picks and types columns, and --bad-rows lists what does not fit', async (t) => {
  const { copy, text, list } = await workspace(t, { 'in.csv': 'n,other,id\n1,a,12\nx,b,13\n' });
  const line = 'in.csv --out out.jsonl --strict --schema id=string,n=number --schema 2024=time';
  t.regex(copy(line, 1), /line 3.*"x" is not a number/);
  t.regex(copy(`${line} --bad-rows rejects/`), /1 bad row was skipped/);
  t.is(text('out.jsonl'), '{"id":"12","n":1,"2024":null}\n');
  const part = list('rejects').find((name) => name.endsWith('.jsonl'));
  t.like(JSON.parse(text(`rejects/${part}`)), { line: 3, text: 'x,b,13' });
  t.regex(copy('in.csv --out out.jsonl --schema id=text', 2), /Write COLUMN=number/);
});

test('--merge-schema and --file-column', async (t) => {
  const { copy, text } = await workspace(t, { 'in/1.csv': 'a,b\n1,2\n', 'in/2.csv': 'a,c\n3,4\n' });
  t.regex(copy('in --out out.csv', 1), /--merge-schema/);
  copy('in --out out.csv --merge-schema --file-column from');
  t.regex(text('out.csv'), /^a,b,c,from\n1,2,,.*1\.csv"?\n3,,4,.*2\.csv"?\n$/);
});

test('--nested, --escape and the flags of the CSV writer', async (t) => {
  const { copy, text } = await workspace(t, {
    'in.csv': 's,f\n"a\\\\b",=1\n"say \\"hi\\"",\'=2\n',
    'in.jsonl': '{"v":[1]}\n{"v":null}\n',
  });
  copy('in.csv --out a.csv --escape \\');
  t.is(text('a.csv'), 's,f\na\\b,\'=1\n"say ""hi""",\'=2\n');
  t.regex(copy('in.csv --out b.csv --escape "', 1), /line 3/);
  copy(
    'in.csv --out b.csv --out-delimiter tab --no-out-header --out-escape \\ --no-escape-formulas',
  );
  t.is(text('b.csv'), 'a\\b\t=1\n"say \\"hi\\""\t\'=2\n');
  t.regex(copy('in.csv --out c.jsonl --out-delimiter tab', 2), /is no CSV/);
  copy('in.jsonl --out out.jsonl --nested');
  t.is(text('out.jsonl'), text('in.jsonl'));
});

test('--mode and --partition-by', async (t) => {
  const { copy, text } = await workspace(t, { '1.csv': 'k,n\na,1\nb,2\n', '2.csv': 'k,n\nb,3\n' });
  const stateAfter = (line, status) => {
    copy(`${line} --out out/ --partition-by k`, status);
    copy('out --out all.csv');
    return text('all.csv').trim().split('\n').slice(1).sort().join(' ');
  };
  t.is(stateAfter('1.csv'), '1,a 2,b');
  t.is(stateAfter('2.csv --mode error', 1), '1,a 2,b');
  t.is(stateAfter('2.csv --mode ignore'), '1,a 2,b');
  t.is(stateAfter('2.csv --mode append'), '1,a 2,b 3,b');
  t.is(stateAfter('2.csv --mode overwrite-partitions'), '1,a 3,b');
  t.is(stateAfter('2.csv --mode overwrite'), '3,b');
});
