/** The OpenFeature provider for Flagrelay on servers. */
export type { Bootstrap } from './bootstrap.ts';
export { all, any } from './gates.ts';
export type { FlagrelayProviderOptions } from './options.ts';
export { FlagrelayProvider } from './provider.ts';
