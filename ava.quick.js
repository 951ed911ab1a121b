import base from './ava.config.js';

// `npm test` leaves the slow files to `npm run test:slow`, to stay under three minutes.
export default { ...base, files: ['test/**/*.test.ts'] };
