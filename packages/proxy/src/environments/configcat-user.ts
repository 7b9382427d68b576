import type { Context } from '@flagrelay/core';

const openFeatureNames = [
  ['Identifier', 'targetingKey'],
  ['Email', 'email'],
  ['Country', 'country'],
] as const;

/**
 * The context for a user of ConfigCat Proxy's APIs. Its built-in attributes also
 * get their OpenFeature names, so that flags of every format can read them.
 */
export function contextOfUser(user: Context | undefined): Context {
  // ConfigCat Proxy always has a user, and splits those without an identifier
  // too. An empty context would mean no user, so it gets a nameless attribute.
  const context: Record<string, unknown> = { ...user };
  if (Object.keys(context).length === 0) context[''] = null;
  for (const [theirs, ours] of openFeatureNames) {
    if (context[theirs] !== undefined) context[ours] ??= context[theirs];
  }
  return context;
}
