export { KdPartitioner } from '../../neighbors/kd-partitioner.js';
export { Dbscan, type DbscanOptions } from './dbscan.js';
export type { DbscanMetric } from './metric.js';
export { DbscanModel, type DbscanSummary } from './model.js';
