// Prints the names of the workers whenever they change, until it is killed.
import { Context } from 'rdd-ts';

const sc = await Context.start();
let before = '';
setInterval(() => {
  const names = sc.workers.map(({ name }) => name).join(' ');
  if (names !== before) console.log(`workers: ${names}`);
  before = names;
}, 20);
