// Packages that the program configures at the top level.
import 'reflect-metadata';
import Big from 'big.js';
import customParseFormat from 'dayjs/plugin/customParseFormat.js';
import Decimal from 'decimal.js';
import { DateTime, Settings } from 'luxon';
import moment from 'moment';
import { Context } from 'rdd-ts';
import { same } from './compare.js';
import { dayjs } from './plugins.js';

dayjs.extend(customParseFormat);
dayjs.locale('de');
moment.locale('fr');
Decimal.set({ precision: 5 });
Settings.defaultZone = 'Pacific/Auckland';
function configure(places: number): void {
  Big.DP = places;
}
configure(3);
class Reading {
  watts = 0;
}
Reflect.defineMetadata('unit', 'W', Reading.prototype, 'watts');

await using sc = await Context.start({ progress: false, retries: 0 });
await same(sc, 'metadata', (key) => Reflect.getMetadata(key, new Reading(), 'watts'), 'unit');
await same(sc, 'plug-in', (text) => dayjs(text, 'DD/MM/YYYY').format('YYYY-MM-DD'), '03/04/2024');
await same(sc, 'locale', (time) => dayjs(time).format('MMMM'), '2024-03-03');
await same(sc, 'default zone', (time) => dayjs.tz(time).toISOString(), '2024-03-03 10:00');
await same(sc, 'computed require', (time) => moment(time).format('MMMM'), '2024-03-03');
await same(sc, 'Luxon settings', (time) => DateTime.fromMillis(time).toISO(), 0);
await same(sc, 'setting in a function', (n) => new Big(1).div(n).toString(), 3);
await same(sc, 'precision', (n) => new Decimal(1).div(n).toString(), 3);
Decimal.set({ precision: 9 });
await same(sc, 'later precision', (n) => new Decimal(1).div(n).toString(), 3);
dayjs.locale('en');
await same(sc, 'later locale', (time) => dayjs(time).format('MMMM'), '2024-03-03');

const instant = Date.UTC(2024, 0, 1, 20);
await same(sc, 'time zone', (time) => new Date(time).toDateString(), instant);
await same(sc, 'collation', (words) => words.sort((a, b) => a.localeCompare(b)), ['z', 'ä', 'a']);
await same(sc, 'number format', (n) => n.toLocaleString(), 1234.5);
