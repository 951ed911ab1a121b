import base from './ava.config.js';

// The suites that need more than Node (root, Python, Java or a browser) and stay out of `npm test`.
export default { ...base, files: ['test/**/*.suite.ts'], concurrency: 1, timeout: '15m' };
