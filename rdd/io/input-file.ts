export { InputFile } from '../storage/input-file.js'; // SHIM
