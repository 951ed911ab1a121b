// Writes small programs from the parts on which a task may differ from the driver. Each has a name
// of its own, such as c7x, which its variables and its package carry, so a message can be traced.
import { Random } from 'rdd-ts/mllib';

/** A package of objects that cannot be copied, and of settings that are kept in four ways. */
export const PACKAGE = `
  const brands = new WeakSet();
  const { random } = Math;
  const { appendFileSync } = require('node:fs');
  let [ids, scale, unit] = [0, 1, 1];
  const plugins = [];
  const branded = (object) => (brands.add(object), Object.assign(object, { brands }));
  class Hidden { #n; constructor(n) { this.#n = n; } of(x) { return x + this.#n; } bump() { return ++this.#n; } }
  exports.plain = (n) => branded({ n, of(x) { return x + this.n; }, bump() { return ++this.n; } });
  exports.closed = (n) => branded({ of: (x) => x + n, bump: () => ++n });
  exports.mapped = (n) => branded({ all: new Map([[0, n]]), of(x) { return x + this.all.get(0) + this.all.size; }, bump() { return this.all.set(this.all.size, 1).size; } });
  exports.hidden = (n) => new Hidden(n);
  exports.now = () => Date.now();
  exports.random = () => random();
  exports.nextId = () => ++ids;
  exports.audit = (file) => (appendFileSync(file, 'x'), 1);
  exports.options = { offset: 0 };
  exports.Settings = class { static get scale() { return scale; } static set scale(n) { scale = n; } };
  exports.set = (more) => Object.assign(exports.options, more);
  exports.setUnit = (n) => (unit = n);
  exports.use = (plugin) => plugins.push(plugin);
  exports.read = (x) => plugins.reduce((y, plugin) => plugin(y), x * scale * unit + exports.options.offset);`;

const ARROWS = [
  '(x) => x * this.k',
  '(x) => this.times(x)',
  '(x) => x + this.twice',
  '(x, { k } = this) => x * k',
  '(x) => [x].map((y) => y * this.k)[0]',
];

function withThis(id, pick, number) {
  const [a, b] = [`${id}A`, `${id}B`];
  const made = pick([
    `${a}.make()`,
    `${b}.field`,
    `${a}.make.call(${b})`,
    `${a}.make.apply({ k: ${number()}, twice: 1, times: (x) => -x })`,
    `${a}.make.bind(${b})()`,
    `${b}.after(${a}.after((x) => x))`,
    `${a}.fromGetter`,
    `${id}.make()`,
    `Object.assign(Object.create(${id}.prototype), { k: ${number()} }).make()`,
  ]);
  return `class ${id} {
      static k = ${number()}; static twice = 3; static times(x) { return x + 1; }
      static make() { return ${pick(ARROWS)}; }
      field = ${pick(ARROWS)};
      constructor(k) { this.k = k; }
      get twice() { return 2 * this.k; }
      get fromGetter() { return ${pick(ARROWS)}; }
      times(x) { return x * this.k; }
      make() { return ${pick(ARROWS)}; }
      after(step) { return (x) => step(x) * this.k; }
      ${pick(['', 'run() { return sc.range(this.k).count(); }'])}
    }
    class ${id}Sub extends ${id} { times(x) { return super.times(x) + 1; } }
    const ${a} = new ${id}(${number()}), ${b} = new ${pick([id, `${id}Sub`])}(${number()});
    await compare('${id}', 'same', ${made});`;
}

function withInitialiser(id, pick, number) {
  const steady = [
    `${number()}`,
    `${id}Config.limit`,
    `${id}Config.read()`,
    'Number(process.env.LIMIT)',
  ];
  const varying = [
    'Date.now()',
    '+new Date()',
    'Math.random()',
    '[0].map(() => Math.random())[0]',
    'process.pid',
    `${id}Config.clock`,
    `${id}Config.count()`,
    `${id}Config.audit()`,
    `${id}Lib.now()`,
    `${id}Lib.random()`,
    `${id}Lib.nextId()`,
    `${id}Lib.audit('${id}.log')`,
    `Number(readFileSync('${id}.txt', 'utf8'))`,
  ];
  const changes = [
    `${id}.bump();`,
    `const ${id}Kept = ${id}.bump();`,
    `const ${id}Holder = { inner: ${id} }; ${id}Holder.inner.bump();`,
    `[${id}].forEach((each) => each.bump());`,
    `${id}Config.limit++;`,
  ];
  const [input, change] = [pick(pick([steady, varying])), pick(pick([[''], changes]))];
  return `import ${id}Lib from '${id}';
    ${input.includes('nextId') ? `export const before = ${id}Lib.nextId();` : ''}
    writeFileSync('${id}.txt', '1');
    const ${id}Config = {
      limit: ${number()}, calls: 0, read() { return this.limit; }, count() { return ++this.calls; },
      get clock() { return performance.now(); }, audit() { appendFileSync('${id}.log', 'x'); return 2; },
    };
    const ${id} = ${id}Lib.${pick(['plain', 'closed', 'mapped', 'hidden'])}(${input});
    writeFileSync('${id}.txt', '2');
    ${change}
    await compare('${id}', '${steady.includes(input) && !change ? 'same' : 'told'}', (x) => ${id}.of(x));`;
}

function withSetting(id, pick, number) {
  const n = number() + 1;
  const kept = [
    `${id}.options.offset = ${n};`,
    `${id}.Settings.scale = ${n};`,
    `Object.assign(${id}.Settings, { scale: ${n} });`,
    `Object.assign(${id}.options, JSON.parse('{ "offset": ${n} }'));`,
    `Reflect.set(${id}.options, 'offset', ${n});`,
    `function ${id}Configure(options) { options.offset = ${n}; } ${id}Configure(${id}.options);`,
    `if (process.pid) ${id}.options.offset += ${n};`,
    `${id}.set({ offset: ${n} });`,
    `${id}.setUnit(${n});`,
    `${id}.use((y) => y + ${n});`,
  ];
  const hidden = [
    `const ${id}Kept = ${id}.setUnit(${n});`,
    `const ${id}Set = ${id}.set({ offset: ${n} });`,
    `const ${id}Count = ${id}.use((y) => y + ${n});`,
    `[${id}].forEach((each) => each.setUnit(${n}));`,
    `for (const each of [${id}.Settings]) each.scale = ${n};`,
    `${id}.options['off' + 'set'] = ${n};`,
    `${id}.setUnit(Math.random());`,
    `(() => { ${id}.use((y) => y * ${n}); })(0);`,
    `await Promise.resolve(${id}).then(({ options }) => { options.offset = ${n}; });`,
  ];
  const statement = pick(pick([kept, hidden]));
  return `import ${id} from '${id}';
    ${statement}
    await compare('${id}', '${kept.includes(statement) ? 'same' : 'told'}', (x) => ${id}.read(x));`;
}

/** The files of a project whose main.mjs runs the programs from `first` on, and prints a line for each. */
export function programs(seed, first, count) {
  const random = new Random(seed + first);
  const pick = (items) => items[Math.floor(random.next() * items.length)];
  const number = () => 1 + Math.floor(random.next() * 99);
  const files = {
    'compare.mjs': `import { Context } from 'rdd-ts';
      export const sc = await Context.start({ cores: 1, progress: false, retries: 0 });
      export async function compare(id, expected, fn) {
        const run = async () => sc.parallelize([3], 1).map((x) => fn(x)).first();
        const outcome = await run().then((task) => ({ task }), ({ message }) => ({ message }));
        console.log(JSON.stringify({ id, expected, driver: fn(3), ...outcome }));
      }`,
    'main.mjs': `const { sc } = await import('./compare.mjs');
      for (let i = ${first}; i < ${first + count}; i++) await import('./c' + i + 'x.mjs');
      await sc.stop();`,
  };
  for (let i = first; i < first + count; i++) {
    const id = `c${i}x`;
    files[`node_modules/${id}/index.js`] = PACKAGE;
    files[`${id}.mjs`] = `import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
      import { compare, sc } from './compare.mjs';
      ${[withThis, withInitialiser, withSetting][i % 3](id, pick, number)}`;
  }
  return files;
}
