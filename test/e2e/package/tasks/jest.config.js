// With --experimental-vm-modules the tests are ES modules, and otherwise CommonJS.
const useESM = process.execArgv.includes('--experimental-vm-modules');
const tsconfig = {
  module: useESM ? 'esnext' : 'commonjs',
  target: 'es2021',
  esModuleInterop: true,
  isolatedModules: true,
};

export default {
  testTimeout: 60_000,
  testMatch: ['<rootDir>/job.spec.ts'],
  extensionsToTreatAsEsm: useESM ? ['.ts'] : [],
  moduleNameMapper: { '^(\\./(schemas|settings))\\.js$': '$1' },
  transform: { '\\.ts$': ['ts-jest', { useESM, tsconfig }] },
};
