// The loader of WebAssembly kernels, for the typed wrappers in table/kernels and mllib/kernels.
export { Kernel, loadKernel, type Routines } from '../common/kernel.js';
