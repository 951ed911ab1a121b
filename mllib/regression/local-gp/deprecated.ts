// The first names of these classes. They are the same classes, so `instanceof` holds under either.
import { LocalGaussianProcess } from './local-gaussian-process.js';
import { LocalGaussianProcessModel } from './model.js';
import type { LocalGaussianProcessOptions } from './options.js';

/** @deprecated Use {@link LocalGaussianProcess}, which is the same class. */
export const AdaptiveDencast: typeof LocalGaussianProcess = LocalGaussianProcess;
/** @deprecated Use {@link LocalGaussianProcess}, which is the same class. */
export type AdaptiveDencast = LocalGaussianProcess;

/** @deprecated Use {@link LocalGaussianProcessModel}, which is the same class. */
export const AdaptiveDencastModel: typeof LocalGaussianProcessModel = LocalGaussianProcessModel;
/** @deprecated Use {@link LocalGaussianProcessModel}, which is the same class. */
export type AdaptiveDencastModel = LocalGaussianProcessModel;

/** @deprecated Use {@link LocalGaussianProcessOptions}. */
export interface AdaptiveDencastOptions extends LocalGaussianProcessOptions {}
