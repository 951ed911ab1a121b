// Hosts lack msgpackr's native part, so the codec's tests run a second time without it.
process.env.MSGPACKR_NATIVE_ACCELERATION_DISABLED = 'true';
const { isNativeAccelerationEnabled } = await import('msgpackr');
if (isNativeAccelerationEnabled)
  throw new Error('msgpackr was loaded before the variable was set.');
await import('./values.test.js');

export {};
