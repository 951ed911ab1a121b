// The answers to peers/tpch.sql, from arrays and without rdd-ts.
import type { Cell } from './tpch.js';
import type { TpchArrays } from './tpch-data.js';
import type { TpchRows } from './tpch-schema.js';

const sum = <T>(rows: T[], of: (row: T) => number): number =>
  rows.reduce((total, row) => total + of(row), 0);
const mean = <T>(rows: T[], of: (row: T) => number): number => sum(rows, of) / rows.length;
const day = (date: Date): string => date.toISOString().slice(0, 10);
const within = (date: Date, from: string, before: string): boolean =>
  day(date) >= from && day(date) < before;
const volume = (l: TpchRows['lineitem']): number => l.l_extendedprice * (1 - l.l_discount);
const isLate = (l: TpchRows['lineitem']): boolean => l.l_commitdate < l.l_receiptdate;

/** A row for each group: its keys, and then its values. */
function grouped<T>(rows: T[], keys: (row: T) => Cell[], values: (group: T[]) => Cell[]): Cell[][] {
  const groups = new Map<string, T[]>();
  for (const row of rows) {
    const key = keys(row).join('|');
    if (!groups.get(key)?.push(row)) groups.set(key, [row]);
  }
  return [...groups.values()].map((group) => [...keys(group[0]), ...values(group)]);
}

/** Sorts by the columns at these places, which count from 1. A negative one descends. */
function sorted(rows: Cell[][], ...places: number[]): Cell[][] {
  return rows.sort((a, b) => {
    const place = places.find((p) => a[Math.abs(p) - 1] !== b[Math.abs(p) - 1]) ?? 0;
    return a[Math.abs(place) - 1] < b[Math.abs(place) - 1] ? -place : place;
  });
}

/** The rows of each query. It relies on each key being its row's place in the table. */
export function naiveResults(tables: TpchArrays, scale: number): Cell[][][] {
  const place = (key: number): { nation: string; region: string } => {
    const { n_name, n_regionkey } = tables.nation[key];
    return { nation: n_name, region: tables.region[n_regionkey].r_name };
  };
  const suppliers = tables.supplier.map((s) => ({ ...s, ...place(s.s_nationkey) }));
  const customers = tables.customer.map((c) => ({ ...c, ...place(c.c_nationkey) }));
  const offers = tables.partsupp.map((ps) => ({
    ...ps,
    p: tables.part[ps.ps_partkey],
    s: suppliers[ps.ps_suppkey],
  }));
  const offerOf = new Map(offers.map((ps) => [`${ps.ps_partkey} ${ps.ps_suppkey}`, ps]));
  const orders = tables.orders.map((o) => ({ ...o, lines: [] as TpchRows['lineitem'][] }));
  const lines = tables.lineitem.map((l) => {
    const [o, ps] = [orders[l.l_orderkey], offerOf.get(`${l.l_partkey} ${l.l_suppkey}`)];
    o.lines.push(l);
    const [p, s] = [tables.part[l.l_partkey], suppliers[l.l_suppkey]];
    return { ...l, o, ps, p, s, c: customers[o.o_custkey] };
  });
  type Line = (typeof lines)[number];
  const count = (group: unknown[]): Cell[] => [group.length];
  const revenue = (group: Line[]): Cell[] => [sum(group, volume)];
  const share = (group: Line[], test: (l: Line) => boolean): number =>
    sum(group.filter(test), volume) / sum(group, volume);
  const shipped = (from: string, before: string): Line[] =>
    lines.filter((l) => within(l.l_shipdate, from, before));
  const ordered = (from: string, before: string): Line[] =>
    lines.filter((l) => within(l.o.o_orderdate, from, before));

  const queries: (() => Cell[][])[] = [
    () => {
      const figures = (g: Line[]): Cell[] => [
        sum(g, (l) => l.l_quantity),
        sum(g, (l) => l.l_extendedprice),
        sum(g, volume),
        sum(g, (l) => volume(l) * (1 + l.l_tax)),
        mean(g, (l) => l.l_quantity),
        mean(g, (l) => l.l_extendedprice),
        mean(g, (l) => l.l_discount),
        g.length,
      ];
      const kept = shipped('', '1998-09-03');
      return sorted(
        grouped(kept, (l) => [l.l_returnflag, l.l_linestatus], figures),
        1,
        2,
      );
    },
    () => {
      const near = offers.filter(({ s }) => s.region === 'EUROPE');
      const rows = near
        .filter(({ p }) => p.p_size === 15 && /BRASS$/.test(p.p_type))
        .filter((a) => near.every((b) => b.p !== a.p || b.ps_supplycost >= a.ps_supplycost))
        .map(({ p, s }) => {
          const contact = [s.s_address, s.s_phone, s.s_comment];
          return [s.s_acctbal, s.s_name, s.nation, p.p_partkey, p.p_mfgr, ...contact];
        });
      return sorted(rows, -1, 3, 2, 4).slice(0, 100);
    },
    () => {
      const kept = ordered('', '1995-03-15').filter(
        (l) => l.c.c_mktsegment === 'BUILDING' && day(l.l_shipdate) > '1995-03-15',
      );
      const values = (g: Line[]): Cell[] => [
        sum(g, volume),
        day(g[0].o.o_orderdate),
        g[0].o.o_shippriority,
      ];
      return sorted(
        grouped(kept, (l) => [l.l_orderkey], values),
        -2,
        3,
      ).slice(0, 10);
    },
    () => {
      const kept = orders.filter(
        (o) => within(o.o_orderdate, '1993-07', '1993-10') && o.lines.some(isLate),
      );
      return sorted(
        grouped(kept, (o) => [o.o_orderpriority], count),
        1,
      );
    },
    () => {
      const kept = ordered('1994', '1995').filter(
        ({ c, s }) => c.nation === s.nation && s.region === 'ASIA',
      );
      return sorted(
        grouped(kept, (l) => [l.s.nation], revenue),
        -2,
      );
    },
    () => {
      const kept = shipped('1994', '1995').filter(
        (l) => [0.05, 0.06, 0.07].includes(l.l_discount) && l.l_quantity < 24,
      );
      return [[sum(kept, (l) => l.l_extendedprice * l.l_discount)]];
    },
    () => {
      const kept = shipped('1995', '1997').filter(
        ({ s, c }) => [s.nation, c.nation].sort().join() === 'FRANCE,GERMANY',
      );
      const keys = (l: Line): Cell[] => [l.s.nation, l.c.nation, l.l_shipdate.getUTCFullYear()];
      return sorted(grouped(kept, keys, revenue), 1, 2, 3);
    },
    () => {
      const kept = ordered('1995', '1997').filter(
        ({ c, p }) => c.region === 'AMERICA' && p.p_type === 'ECONOMY ANODIZED STEEL',
      );
      const brazil = (g: Line[]): Cell[] => [share(g, ({ s }) => s.nation === 'BRAZIL')];
      return sorted(
        grouped(kept, ({ o }) => [o.o_orderdate.getUTCFullYear()], brazil),
        1,
      );
    },
    () => {
      const rows = grouped(
        lines.filter(({ p }) => /green/.test(p.p_name)),
        ({ s, o }) => [s.nation, o.o_orderdate.getUTCFullYear()],
        (g) => [sum(g, (l) => volume(l) - Number(l.ps?.ps_supplycost) * l.l_quantity)],
      );
      return sorted(rows, 1, -2);
    },
    () => {
      const rows = grouped(
        ordered('1993-10', '1994').filter((l) => l.l_returnflag === 'R'),
        ({ c }) => [c.c_custkey, c.c_name],
        (g) => {
          const { c_acctbal, nation, c_address, c_phone, c_comment } = g[0].c;
          return [sum(g, volume), c_acctbal, nation, c_address, c_phone, c_comment];
        },
      );
      return sorted(rows, -3).slice(0, 20);
    },
    () => {
      const stock = offers.filter(({ s }) => s.nation === 'GERMANY');
      const worth = (g: typeof stock): number => sum(g, (ps) => ps.ps_supplycost * ps.ps_availqty);
      const rows = grouped(
        stock,
        (ps) => [ps.ps_partkey],
        (g) => [worth(g)],
      );
      return sorted(
        rows.filter((row) => +row[1] > (worth(stock) * 0.0001) / scale),
        -2,
      );
    },
    () => {
      const kept = lines
        .filter((l) => /^(MAIL|SHIP)$/.test(l.l_shipmode) && l.l_shipdate < l.l_commitdate)
        .filter((l) => isLate(l) && within(l.l_receiptdate, '1994', '1995'));
      const counts = (g: Line[]): Cell[] =>
        [true, false].map((high) => g.filter(({ o }) => o.o_orderpriority < '3' === high).length);
      return sorted(
        grouped(kept, (l) => [l.l_shipmode], counts),
        1,
      );
    },
    () => {
      const kept = orders.filter((o) => !/special.*requests/.test(o.o_comment));
      const counts = customers.map((c) => kept.filter((o) => o.o_custkey === c.c_custkey).length);
      return sorted(
        grouped(counts, (n) => [n], count),
        -2,
        -1,
      );
    },
    () => [[100 * share(shipped('1995-09', '1995-10'), ({ p }) => /^PROMO/.test(p.p_type))]],
    () => {
      const keys = ({ s }: Line): Cell[] => [s.s_suppkey, s.s_name, s.s_address, s.s_phone];
      const rows = sorted(grouped(shipped('1996-01', '1996-04'), keys, revenue), -5, 1);
      return rows.filter((row) => row[4] === rows[0][4]);
    },
    () => {
      const kept = offers
        .filter(({ p }) => p.p_brand !== 'Brand#45' && !/^MEDIUM POLISHED/.test(p.p_type))
        .filter(({ p }) => [49, 14, 23, 45, 19, 3, 36, 9].includes(p.p_size))
        .filter(({ s }) => !/Customer.*Complaints/.test(s.s_comment));
      const rows = grouped(
        kept,
        ({ p }) => [p.p_brand, p.p_type, p.p_size],
        (g) => [new Set(g.map(({ s }) => s)).size],
      );
      return sorted(rows, -4, 1, 2, 3);
    },
    () => {
      const sold = lines.filter(({ p }) => p.p_brand === 'Brand#23' && p.p_container === 'MED BOX');
      const usual = (l: Line): number =>
        mean(
          sold.filter(({ p }) => p === l.p),
          (m) => m.l_quantity,
        );
      return [[sum(sold, (l) => (l.l_quantity < 0.2 * usual(l) ? l.l_extendedprice : 0)) / 7]];
    },
    () => {
      const rows = grouped(
        lines,
        ({ c, o }) => [c.c_name, c.c_custkey, o.o_orderkey, day(o.o_orderdate), o.o_totalprice],
        (g) => [sum(g, (l) => l.l_quantity)],
      );
      return sorted(
        rows.filter((row) => +row[5] > 300),
        -5,
        4,
      ).slice(0, 100);
    },
    () => {
      const kinds = [
        ['Brand#12', /^SM (CASE|BOX|PACK|PKG)$/, 1, 5],
        ['Brand#23', /^MED (BAG|BOX|PKG|PACK)$/, 10, 10],
        ['Brand#34', /^LG (CASE|BOX|PACK|PKG)$/, 20, 15],
      ] as const;
      const flown = lines.filter(
        (l) => /^AIR( REG)?$/.test(l.l_shipmode) && l.l_shipinstruct === 'DELIVER IN PERSON',
      );
      const kept = kinds.flatMap(([brand, container, least, size]) =>
        flown
          .filter(({ p }) => p.p_brand === brand && container.test(p.p_container))
          .filter((l) => l.p.p_size <= size && l.l_quantity >= least && l.l_quantity <= least + 10),
      );
      return [revenue(kept)];
    },
    () => {
      const year = shipped('1994', '1995').filter(({ p }) => /^forest/.test(p.p_name));
      const excess = offers.filter((ps) => {
        const quantity = sum(year, (l) => (l.ps === ps ? l.l_quantity : 0));
        return ps.s.nation === 'CANADA' && quantity > 0 && ps.ps_availqty > 0.5 * quantity;
      });
      return sorted(
        grouped(
          excess,
          ({ s }) => [s.s_name, s.s_address],
          () => [],
        ),
        1,
      );
    },
    () => {
      const kept = lines.filter((l) => {
        const others = l.o.lines.filter((other) => other.l_suppkey !== l.l_suppkey);
        const alone = isLate(l) && others.length > 0 && !others.some(isLate);
        return alone && l.s.nation === 'SAUDI ARABIA' && l.o.o_orderstatus === 'F';
      });
      return sorted(
        grouped(kept, ({ s }) => [s.s_name], count),
        -2,
        1,
      ).slice(0, 100);
    },
    () => {
      const chosen = customers.filter((c) => /^(13|31|23|29|30|18|17)/.test(c.c_phone));
      const usual = mean(
        chosen.filter((c) => c.c_acctbal > 0),
        (c) => c.c_acctbal,
      );
      const rows = grouped(
        chosen.filter(
          (c) => c.c_acctbal > usual && orders.every((o) => o.o_custkey !== c.c_custkey),
        ),
        (c) => [c.c_phone.slice(0, 2)],
        (g) => [g.length, sum(g, (c) => c.c_acctbal)],
      );
      return sorted(rows, 1);
    },
  ];
  return queries.map((query) => query());
}
