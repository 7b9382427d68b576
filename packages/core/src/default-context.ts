import type { Context } from './result.ts';

/**
 * Returns a function that adds the `defaults` that a context lacks. An attribute
 * that the context has under one name hides the default under all its synonyms.
 */
export function compileDefaults(
  defaults: Context,
  synonyms: readonly (readonly string[])[] = [],
): (context: Context) => Context {
  const gaps = Object.entries(defaults).map(([name, value]) => ({
    name,
    value,
    names: [name, ...(synonyms.find((group) => group.includes(name)) ?? [])],
  }));
  if (gaps.length === 0) return (context) => context;

  return (context) => {
    const filled: Record<string, unknown> = { ...defaults, ...context };
    for (const { name, value, names } of gaps) {
      const given = names.find(
        (key) => Object.hasOwn(context, key) && context[key] !== undefined,
      );
      filled[name] = given === undefined ? value : context[given];
    }
    return filled;
  };
}
