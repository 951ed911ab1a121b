// The loader of WebAssembly kernels, for the typed wrappers in table/kernels and mllib/kernels.
export { Kernel, loadKernel } from '../common/kernel.js';
