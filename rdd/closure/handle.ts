export { Handle, refuseToTravel, registerHandle } from '../codec/handle.js'; // SHIM
