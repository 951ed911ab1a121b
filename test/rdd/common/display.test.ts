import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import test from 'ava';
import { alignedText } from '#rdd/common/display.js';
import { ownContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';

test('columns line up under wide, combining and half-width characters', (t) => {
  const rows = [
    ['東京都', '1'],
    ['서울', '22'],
    ['ｶﾅ', '3'],
    ['Cafe\u0301', '4'],
    ['🌞', '5'],
  ];
  t.deepEqual(alignedText(['site', '電力'], rows).split('\n'), [
    'site    電力',
    '東京都     1',
    '서울      22',
    'ｶﾅ         3',
    'Cafe\u0301       4',
    '🌞         5',
    '',
  ]);
});

test('a task aligns wide text too, with the widths in the bundle', async (t) => {
  const sc = await ownContext(t, { cores: 1 });
  const aligned = sc.range(0, 1, 1, 1).map(() => alignedText(['東京', 'n'], [['a', '1']]));
  t.is(await aligned.first(), '東京  n\na     1\n');
});

test('the table of widths is loaded only for text that needs it', (t) => {
  const program = `${tempFolder(t)}/widths.mjs`;
  writeFileSync(
    program,
    `let loads = 0;
    Intl.Segmenter = class extends Intl.Segmenter { made = loads++; };
    const { alignedText } = await import('${import.meta.resolve('#rdd/common/display.js')}');
    for (const text of ['Zürich ± 2', '東京', '大阪']) {
      alignedText([text], []);
      process.stdout.write(String(loads));
    }`,
  );
  t.is(String(execFileSync(process.execPath, [program])), '011');
});
