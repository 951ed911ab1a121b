export { type Diagnosis, diagnose } from '../../api/diagnose.js'; // SHIM
