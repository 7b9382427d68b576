/** The OpenFeature provider for Flagrelay in browsers. */
export { all, any } from './gates.ts';
export type { FlagState } from './layers.ts';
export type { FlagrelayWebProviderOptions } from './options.ts';
export { FlagrelayWebProvider } from './remote.ts';
