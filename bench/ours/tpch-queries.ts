// The 22 queries of peers/tpch.sql, as a user would write them. The joins are ordered by hand,
// and the four results that are used twice are cached.
import type { Table } from 'rdd-ts/table';
import type { TpchRows, TpchTable } from '../workloads/tpch-schema.js';

export type Tables = { [Name in TpchTable]: Table<TpchRows[Name]> };

/** `scale` is TPC-H's scale factor. */
export type Query = (tables: Tables, scale: number) => Table | Promise<Table>;

const pricingSummary: Query = ({ lineitem }) => {
  const last = new Date('1998-09-02');
  return lineitem
    .filter((row) => row.l_shipdate <= last)
    .withColumn('disc_price', (row) => row.l_extendedprice * (1 - row.l_discount))
    .withColumn('charge', (row) => row.disc_price * (1 + row.l_tax))
    .groupBy('l_returnflag', 'l_linestatus')
    .agg({
      sum_qty: ['sum', 'l_quantity'],
      sum_base_price: ['sum', 'l_extendedprice'],
      sum_disc_price: ['sum', 'disc_price'],
      sum_charge: ['sum', 'charge'],
      avg_qty: ['mean', 'l_quantity'],
      avg_price: ['mean', 'l_extendedprice'],
      avg_disc: ['mean', 'l_discount'],
      count_order: ['count'],
    })
    .orderBy('l_returnflag', 'l_linestatus');
};

function nationsOf({ nation, region }: Tables, name: string): Tables['nation'] {
  const chosen = region.filter((row) => row.r_name === name);
  return nation.join(chosen, { leftOn: 'n_regionkey', rightOn: 'r_regionkey', how: 'semi' });
}

function suppliersOf({ supplier, nation }: Tables, name: string): Tables['supplier'] {
  const chosen = nation.filter((row) => row.n_name === name);
  return supplier.join(chosen, { leftOn: 's_nationkey', rightOn: 'n_nationkey', how: 'semi' });
}

const minimumCostSupplier: Query = (tables) => {
  const { part, partsupp, supplier } = tables;
  const parts = part.filter((row) => row.p_size === 15 && row.p_type.endsWith('BRASS'));
  const suppliers = supplier.join(nationsOf(tables, 'EUROPE'), {
    leftOn: 's_nationkey',
    rightOn: 'n_nationkey',
  });
  const offers = partsupp
    .join(parts, { leftOn: 'ps_partkey', rightOn: 'p_partkey' })
    .select('p_partkey', 'p_mfgr', 'ps_suppkey', 'ps_supplycost')
    .join(suppliers, { leftOn: 'ps_suppkey', rightOn: 's_suppkey' })
    .cache();
  const cheapest = offers.groupBy('p_partkey').agg({ ps_supplycost: ['min', 'ps_supplycost'] });
  return offers
    .join(cheapest, { on: ['p_partkey', 'ps_supplycost'] })
    .select(
      's_acctbal',
      's_name',
      'n_name',
      'p_partkey',
      'p_mfgr',
      's_address',
      's_phone',
      's_comment',
    )
    .orderBy(['s_acctbal', 'desc'], 'n_name', 's_name', 'p_partkey')
    .limit(100);
};

const shippingPriority: Query = ({ customer, orders, lineitem }) => {
  const day = new Date('1995-03-15');
  const builders = customer.filter((row) => row.c_mktsegment === 'BUILDING');
  const placed = orders
    .filter((row) => row.o_orderdate < day)
    .join(builders, { leftOn: 'o_custkey', rightOn: 'c_custkey' });
  return lineitem
    .filter((row) => row.l_shipdate > day)
    .join(placed, { leftOn: 'l_orderkey', rightOn: 'o_orderkey' })
    .withColumn('volume', (row) => row.l_extendedprice * (1 - row.l_discount))
    .groupBy('l_orderkey', 'o_orderdate', 'o_shippriority')
    .agg({ revenue: ['sum', 'volume'] })
    .select('l_orderkey', 'revenue', 'o_orderdate', 'o_shippriority')
    .orderBy(['revenue', 'desc'], 'o_orderdate')
    .limit(10);
};

const orderPriority: Query = ({ orders, lineitem }) => {
  const [from, to] = [new Date('1993-07-01'), new Date('1993-10-01')];
  const late = lineitem.filter((row) => row.l_commitdate < row.l_receiptdate);
  return orders
    .filter((row) => row.o_orderdate >= from && row.o_orderdate < to)
    .join(late, { leftOn: 'o_orderkey', rightOn: 'l_orderkey', how: 'semi' })
    .groupBy('o_orderpriority')
    .agg({ order_count: ['count'] })
    .orderBy('o_orderpriority');
};

const localSupplierVolume: Query = (tables) => {
  const { customer, orders, lineitem, supplier } = tables;
  const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
  const customers = customer.join(nationsOf(tables, 'ASIA'), {
    leftOn: 'c_nationkey',
    rightOn: 'n_nationkey',
  });
  const placed = orders
    .filter((row) => row.o_orderdate >= from && row.o_orderdate < to)
    .join(customers, { leftOn: 'o_custkey', rightOn: 'c_custkey' });
  return lineitem
    .join(placed, { leftOn: 'l_orderkey', rightOn: 'o_orderkey' })
    .join(supplier, { leftOn: ['l_suppkey', 'c_nationkey'], rightOn: ['s_suppkey', 's_nationkey'] })
    .withColumn('volume', (row) => row.l_extendedprice * (1 - row.l_discount))
    .groupBy('n_name')
    .agg({ revenue: ['sum', 'volume'] })
    .orderBy(['revenue', 'desc']);
};

const revenueChange: Query = ({ lineitem }) => {
  const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
  return lineitem
    .filter(
      (row) =>
        row.l_shipdate >= from &&
        row.l_shipdate < to &&
        row.l_discount >= 0.05 &&
        row.l_discount <= 0.07 &&
        row.l_quantity < 24,
    )
    .withColumn('saved', (row) => row.l_extendedprice * row.l_discount)
    .groupBy()
    .agg({ revenue: ['sum', 'saved'] });
};

const volumeShipping: Query = ({ nation, supplier, customer, orders, lineitem }) => {
  const [from, to] = [new Date('1995-01-01'), new Date('1996-12-31')];
  const nations = nation.filter((row) => row.n_name === 'FRANCE' || row.n_name === 'GERMANY');
  const suppliers = supplier
    .join(nations, { leftOn: 's_nationkey', rightOn: 'n_nationkey' })
    .withColumnRenamed('n_name', 'supp_nation')
    .select('s_suppkey', 'supp_nation');
  const customers = customer
    .join(nations, { leftOn: 'c_nationkey', rightOn: 'n_nationkey' })
    .withColumnRenamed('n_name', 'cust_nation');
  const placed = orders.join(customers, { leftOn: 'o_custkey', rightOn: 'c_custkey' });
  return lineitem
    .filter((row) => row.l_shipdate >= from && row.l_shipdate <= to)
    .join(suppliers, { leftOn: 'l_suppkey', rightOn: 's_suppkey' })
    .join(placed, { leftOn: 'l_orderkey', rightOn: 'o_orderkey' })
    .filter((row) => row.supp_nation !== row.cust_nation)
    .withColumn('l_year', (row) => row.l_shipdate.getUTCFullYear())
    .withColumn('volume', (row) => row.l_extendedprice * (1 - row.l_discount))
    .groupBy('supp_nation', 'cust_nation', 'l_year')
    .agg({ revenue: ['sum', 'volume'] })
    .orderBy('supp_nation', 'cust_nation', 'l_year');
};

const marketShare: Query = (tables) => {
  const { part, supplier, lineitem, orders, customer, nation } = tables;
  const [from, to] = [new Date('1995-01-01'), new Date('1996-12-31')];
  const parts = part.filter((row) => row.p_type === 'ECONOMY ANODIZED STEEL');
  const customers = customer.join(nationsOf(tables, 'AMERICA'), {
    leftOn: 'c_nationkey',
    rightOn: 'n_nationkey',
    how: 'semi',
  });
  const placed = orders
    .filter((row) => row.o_orderdate >= from && row.o_orderdate <= to)
    .join(customers, { leftOn: 'o_custkey', rightOn: 'c_custkey' });
  return lineitem
    .join(parts, { leftOn: 'l_partkey', rightOn: 'p_partkey' })
    .join(placed, { leftOn: 'l_orderkey', rightOn: 'o_orderkey' })
    .join(supplier, { leftOn: 'l_suppkey', rightOn: 's_suppkey' })
    .join(nation, { leftOn: 's_nationkey', rightOn: 'n_nationkey' })
    .withColumn('o_year', (row) => row.o_orderdate.getUTCFullYear())
    .withColumn('volume', (row) => row.l_extendedprice * (1 - row.l_discount))
    .withColumn('brazilian', (row) => (row.n_name === 'BRAZIL' ? row.volume : 0))
    .groupBy('o_year')
    .agg({ brazil: ['sum', 'brazilian'], total: ['sum', 'volume'] })
    .withColumn('mkt_share', (row) => row.brazil / row.total)
    .select('o_year', 'mkt_share')
    .orderBy('o_year');
};

const productTypeProfit: Query = ({ part, partsupp, supplier, nation, lineitem, orders }) => {
  const parts = part.filter((row) => row.p_name.includes('green'));
  const suppliers = supplier.join(nation, { leftOn: 's_nationkey', rightOn: 'n_nationkey' });
  const offers = partsupp
    .join(parts, { leftOn: 'ps_partkey', rightOn: 'p_partkey' })
    .join(suppliers, { leftOn: 'ps_suppkey', rightOn: 's_suppkey' });
  const sold = lineitem
    .join(offers, { leftOn: ['l_partkey', 'l_suppkey'], rightOn: ['ps_partkey', 'ps_suppkey'] })
    .withColumn(
      'amount',
      (row) => row.l_extendedprice * (1 - row.l_discount) - row.ps_supplycost * row.l_quantity,
    );
  return orders
    .join(sold, { leftOn: 'o_orderkey', rightOn: 'l_orderkey' })
    .withColumn('o_year', (row) => row.o_orderdate.getUTCFullYear())
    .groupBy('n_name', 'o_year')
    .agg({ sum_profit: ['sum', 'amount'] })
    .orderBy('n_name', ['o_year', 'desc']);
};

const returnedItems: Query = ({ customer, orders, lineitem, nation }) => {
  const [from, to] = [new Date('1993-10-01'), new Date('1994-01-01')];
  const placed = orders.filter((row) => row.o_orderdate >= from && row.o_orderdate < to);
  const lost = lineitem
    .filter((row) => row.l_returnflag === 'R')
    .join(placed, { leftOn: 'l_orderkey', rightOn: 'o_orderkey' })
    .withColumn('volume', (row) => row.l_extendedprice * (1 - row.l_discount))
    .groupBy('o_custkey')
    .agg({ revenue: ['sum', 'volume'] });
  return customer
    .join(lost, { leftOn: 'c_custkey', rightOn: 'o_custkey' })
    .join(nation, { leftOn: 'c_nationkey', rightOn: 'n_nationkey' })
    .select(
      'c_custkey',
      'c_name',
      'revenue',
      'c_acctbal',
      'n_name',
      'c_address',
      'c_phone',
      'c_comment',
    )
    .orderBy(['revenue', 'desc'])
    .limit(20);
};

const importantStock: Query = async (tables, scale) => {
  const stock = tables.partsupp
    .join(suppliersOf(tables, 'GERMANY'), { leftOn: 'ps_suppkey', rightOn: 's_suppkey' })
    .withColumn('worth', (row) => row.ps_supplycost * row.ps_availqty)
    .select('ps_partkey', 'worth')
    .cache();
  const [{ total }] = await stock
    .groupBy()
    .agg({ total: ['sum', 'worth'] })
    .collect();
  const least = (total * 0.0001) / scale;
  return stock
    .groupBy('ps_partkey')
    .agg({ value: ['sum', 'worth'] })
    .filter((row) => row.value > least)
    .orderBy(['value', 'desc']);
};

const shippingModes: Query = ({ orders, lineitem }) => {
  const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
  const late = lineitem.filter(
    (row) =>
      (row.l_shipmode === 'MAIL' || row.l_shipmode === 'SHIP') &&
      row.l_commitdate < row.l_receiptdate &&
      row.l_shipdate < row.l_commitdate &&
      row.l_receiptdate >= from &&
      row.l_receiptdate < to,
  );
  return orders
    .join(late, { leftOn: 'o_orderkey', rightOn: 'l_orderkey' })
    .withColumn('high', (row) =>
      row.o_orderpriority === '1-URGENT' || row.o_orderpriority === '2-HIGH' ? 1 : 0,
    )
    .withColumn('low', (row) => 1 - row.high)
    .groupBy('l_shipmode')
    .agg({ high_line_count: ['sum', 'high'], low_line_count: ['sum', 'low'] })
    .orderBy('l_shipmode');
};

const customerDistribution: Query = ({ customer, orders }) => {
  const ordinary = orders.filter((row) => !/special.*requests/.test(row.o_comment));
  return customer
    .join(ordinary, { leftOn: 'c_custkey', rightOn: 'o_custkey', how: 'left' })
    .groupBy('c_custkey')
    .agg({ c_count: ['count', 'o_orderkey'] })
    .groupBy('c_count')
    .agg({ custdist: ['count'] })
    .orderBy(['custdist', 'desc'], ['c_count', 'desc']);
};

const promotionEffect: Query = ({ lineitem, part }) => {
  const [from, to] = [new Date('1995-09-01'), new Date('1995-10-01')];
  return lineitem
    .filter((row) => row.l_shipdate >= from && row.l_shipdate < to)
    .join(part, { leftOn: 'l_partkey', rightOn: 'p_partkey' })
    .withColumn('volume', (row) => row.l_extendedprice * (1 - row.l_discount))
    .withColumn('promoted', (row) => (row.p_type.startsWith('PROMO') ? row.volume : 0))
    .groupBy()
    .agg({ promo: ['sum', 'promoted'], total: ['sum', 'volume'] })
    .withColumn('promo_revenue', (row) => (100 * row.promo) / row.total)
    .select('promo_revenue');
};

const topSupplier: Query = async ({ lineitem, supplier }) => {
  const [from, to] = [new Date('1996-01-01'), new Date('1996-04-01')];
  const revenue = lineitem
    .filter((row) => row.l_shipdate >= from && row.l_shipdate < to)
    .withColumn('volume', (row) => row.l_extendedprice * (1 - row.l_discount))
    .groupBy('l_suppkey')
    .agg({ total_revenue: ['sum', 'volume'] })
    .cache();
  const [{ most }] = await revenue
    .groupBy()
    .agg({ most: ['max', 'total_revenue'] })
    .collect();
  const best = revenue.filter((row) => row.total_revenue === most);
  return supplier
    .join(best, { leftOn: 's_suppkey', rightOn: 'l_suppkey' })
    .select('s_suppkey', 's_name', 's_address', 's_phone', 'total_revenue')
    .orderBy('s_suppkey');
};

const partsSupplierRelationship: Query = ({ partsupp, part, supplier }) => {
  const sizes = [49, 14, 23, 45, 19, 3, 36, 9];
  const parts = part.filter(
    (row) =>
      row.p_brand !== 'Brand#45' &&
      !row.p_type.startsWith('MEDIUM POLISHED') &&
      sizes.includes(row.p_size),
  );
  const criticised = supplier.filter((row) => /Customer.*Complaints/.test(row.s_comment));
  return partsupp
    .join(parts, { leftOn: 'ps_partkey', rightOn: 'p_partkey' })
    .join(criticised, { leftOn: 'ps_suppkey', rightOn: 's_suppkey', how: 'anti' })
    .groupBy('p_brand', 'p_type', 'p_size')
    .agg({ supplier_cnt: ['countDistinct', 'ps_suppkey'] })
    .orderBy(['supplier_cnt', 'desc'], 'p_brand', 'p_type', 'p_size');
};

const smallQuantityRevenue: Query = ({ lineitem, part }) => {
  const parts = part.filter((row) => row.p_brand === 'Brand#23' && row.p_container === 'MED BOX');
  const sold = lineitem
    .join(parts, { leftOn: 'l_partkey', rightOn: 'p_partkey' })
    .select('l_partkey', 'l_quantity', 'l_extendedprice')
    .cache();
  const usual = sold.groupBy('l_partkey').agg({ mean: ['mean', 'l_quantity'] });
  return sold
    .join(usual, { on: 'l_partkey' })
    .filter((row) => row.l_quantity < 0.2 * row.mean)
    .groupBy()
    .agg({ total: ['sum', 'l_extendedprice'] })
    .withColumn('avg_yearly', (row) => row.total / 7)
    .select('avg_yearly');
};

const largeVolumeCustomer: Query = ({ customer, orders, lineitem }) => {
  const large = lineitem
    .groupBy('l_orderkey')
    .agg({ quantity: ['sum', 'l_quantity'] })
    .filter((row) => row.quantity > 300);
  const placed = orders.join(large, { leftOn: 'o_orderkey', rightOn: 'l_orderkey' });
  return customer
    .join(placed, { leftOn: 'c_custkey', rightOn: 'o_custkey' })
    .select('c_name', 'c_custkey', 'o_orderkey', 'o_orderdate', 'o_totalprice', 'quantity')
    .orderBy(['o_totalprice', 'desc'], 'o_orderdate')
    .limit(100);
};

const discountedRevenue: Query = ({ lineitem, part }) => {
  const small = ['SM CASE', 'SM BOX', 'SM PACK', 'SM PKG'];
  const medium = ['MED BAG', 'MED BOX', 'MED PKG', 'MED PACK'];
  const large = ['LG CASE', 'LG BOX', 'LG PACK', 'LG PKG'];
  const parts = part.filter(
    ({ p_brand, p_container, p_size }) =>
      p_size >= 1 &&
      ((p_brand === 'Brand#12' && small.includes(p_container) && p_size <= 5) ||
        (p_brand === 'Brand#23' && medium.includes(p_container) && p_size <= 10) ||
        (p_brand === 'Brand#34' && large.includes(p_container) && p_size <= 15)),
  );
  return lineitem
    .filter(
      (row) =>
        (row.l_shipmode === 'AIR' || row.l_shipmode === 'AIR REG') &&
        row.l_shipinstruct === 'DELIVER IN PERSON',
    )
    .join(parts, { leftOn: 'l_partkey', rightOn: 'p_partkey' })
    .filter(
      ({ p_brand, l_quantity }) =>
        (p_brand === 'Brand#12' && l_quantity >= 1 && l_quantity <= 11) ||
        (p_brand === 'Brand#23' && l_quantity >= 10 && l_quantity <= 20) ||
        (p_brand === 'Brand#34' && l_quantity >= 20 && l_quantity <= 30),
    )
    .withColumn('volume', (row) => row.l_extendedprice * (1 - row.l_discount))
    .groupBy()
    .agg({ revenue: ['sum', 'volume'] });
};

const partPromotion: Query = (tables) => {
  const { part, partsupp, lineitem } = tables;
  const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
  const parts = part.filter((row) => row.p_name.startsWith('forest'));
  const shipped = lineitem
    .filter((row) => row.l_shipdate >= from && row.l_shipdate < to)
    .join(parts, { leftOn: 'l_partkey', rightOn: 'p_partkey', how: 'semi' })
    .groupBy('l_partkey', 'l_suppkey')
    .agg({ quantity: ['sum', 'l_quantity'] });
  const excess = partsupp
    .join(shipped, { leftOn: ['ps_partkey', 'ps_suppkey'], rightOn: ['l_partkey', 'l_suppkey'] })
    .filter((row) => row.ps_availqty > 0.5 * row.quantity);
  return suppliersOf(tables, 'CANADA')
    .join(excess, { leftOn: 's_suppkey', rightOn: 'ps_suppkey', how: 'semi' })
    .select('s_name', 's_address')
    .orderBy('s_name');
};

const waitingOrders: Query = (tables) => {
  const { lineitem, orders } = tables;
  const late = lineitem.filter((row) => row.l_receiptdate > row.l_commitdate);
  const finished = orders.filter((row) => row.o_orderstatus === 'F');
  return late
    .join(suppliersOf(tables, 'SAUDI ARABIA'), { leftOn: 'l_suppkey', rightOn: 's_suppkey' })
    .join(finished, { leftOn: 'l_orderkey', rightOn: 'o_orderkey', how: 'semi' })
    .join(lineitem, { on: 'l_orderkey', how: 'semi', where: (a, b) => a.l_suppkey !== b.l_suppkey })
    .join(late, { on: 'l_orderkey', how: 'anti', where: (a, b) => a.l_suppkey !== b.l_suppkey })
    .groupBy('s_name')
    .agg({ numwait: ['count'] })
    .orderBy(['numwait', 'desc'], 's_name')
    .limit(100);
};

const salesOpportunity: Query = async ({ customer, orders }) => {
  const codes = ['13', '31', '23', '29', '30', '18', '17'];
  const customers = customer
    .withColumn('cntrycode', (row) => row.c_phone.slice(0, 2), 'string')
    .filter((row) => codes.includes(row.cntrycode));
  const [{ usual }] = await customers
    .filter((row) => row.c_acctbal > 0)
    .groupBy()
    .agg({ usual: ['mean', 'c_acctbal'] })
    .collect();
  return customers
    .filter((row) => row.c_acctbal > usual)
    .join(orders, { leftOn: 'c_custkey', rightOn: 'o_custkey', how: 'anti' })
    .groupBy('cntrycode')
    .agg({ numcust: ['count'], totacctbal: ['sum', 'c_acctbal'] })
    .orderBy('cntrycode');
};

/** Query 1 comes first. */
export const QUERIES: Query[] = [
  pricingSummary,
  minimumCostSupplier,
  shippingPriority,
  orderPriority,
  localSupplierVolume,
  revenueChange,
  volumeShipping,
  marketShare,
  productTypeProfit,
  returnedItems,
  importantStock,
  shippingModes,
  customerDistribution,
  promotionEffect,
  topSupplier,
  partsSupplierRelationship,
  smallQuantityRevenue,
  largeVolumeCustomer,
  discountedRevenue,
  partPromotion,
  waitingOrders,
  salesOpportunity,
];
