import type { Context, FormatName } from '@flagrelay/core';

const openFeatureNames = [
  ['Identifier', 'targetingKey'],
  ['Email', 'email'],
  ['Country', 'country'],
] as const;

// ConfigCat Proxy splits an empty user, but not a missing one. An empty context
// would mean no user, so this one has a nameless attribute.
const emptyUser: Context = Object.freeze({ '': null });

/**
 * The context for a user of ConfigCat Proxy's APIs. For flags in another format,
 * its built-in attributes also get their OpenFeature names.
 */
export function convertUserToContext(
  user: Context | undefined,
  format?: FormatName,
): Context {
  if (!user) return {};
  if (format === 'configcat') {
    return Object.keys(user).length > 0 ? user : emptyUser;
  }
  const context: Record<string, unknown> = { ...user };
  for (const [theirs, ours] of openFeatureNames) {
    if (context[theirs] !== undefined) context[ours] ??= context[theirs];
  }
  return context;
}
