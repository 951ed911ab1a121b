export { ClusterError, RddError, SerializationError, TaskError } from './errors.js';
