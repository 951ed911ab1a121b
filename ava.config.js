export default {
  files: ['test/**/*.{test,slow}.ts'],
  extensions: { ts: 'module' },
  nodeArguments: [`--import=${new URL('test/support/loader.js', import.meta.url)}`],
  workerThreads: false,
  timeout: '3m',
};
