// Reads an OpenFeature context as a Flagsmith identity with traits.
import type { Compilation } from '../../compiler/compilation.ts';
import type { Hasher } from '../../hashes/hasher.ts';
import { isObject } from '../../json.ts';
import { keyReader, type AttributeReader } from '../../primitives/attribute.ts';
import type { Context } from '../../result.ts';

/** The environment that is being compiled. */
export interface Scope {
  readonly compilation: Compilation;
  readonly key: string;
  readonly name: string | undefined;
}

export function readIdentifier({ targetingKey }: Context): string | undefined {
  if (typeof targetingKey === 'number') return String(targetingKey);
  return typeof targetingKey === 'string' && targetingKey !== ''
    ? targetingKey
    : undefined;
}

/** What Flagsmith hashes for an identity. */
export function identityKey({ key }: Scope, context: Context): string {
  return `${key}_${readIdentifier(context) ?? ''}`;
}

function traitReader(name: string): AttributeReader {
  const read = keyReader(name);
  const isAttribute = name !== 'targetingKey' && name !== 'traits';
  return (context) => {
    const { traits } = context;
    let trait = isObject(traits) ? read(traits) : undefined;
    if (trait === undefined && isAttribute) trait = read(context);
    if (trait instanceof Date) return trait.toJSON();
    // The vendor's SDKs take `{ value, transient }` for a trait.
    return isObject(trait) && 'value' in trait ? trait.value : trait;
  };
}

/** Reads a condition's property: a trait, or a JSONPath to a known value. */
export function propertyReader(
  property: string,
  scope: Scope,
): AttributeReader {
  const trait = traitReader(property);
  const byPath = pathReader(property, scope);
  return byPath ? (context) => trait(context) ?? byPath(context) : trait;
}

const pathStep = /\.([^.[\]]+)|\[(?:'([^']*)'|"([^"]*)")\]/gy;

function pathReader(path: string, scope: Scope): AttributeReader | undefined {
  if (!path.startsWith('$.')) return undefined;
  const steps = [...path.slice(1).matchAll(pathStep)];
  if (`$${steps.map(([text]) => text).join('')}` !== path) return undefined;
  const [root, member, trait, more] = steps.map(
    (step) => step[1] ?? step[2] ?? step[3],
  );
  const name = `${root ?? ''}.${member ?? ''}`;
  if (trait !== undefined) {
    return name === 'identity.traits' && more === undefined
      ? traitReader(trait)
      : undefined;
  }
  return new Map<string, AttributeReader>([
    ['identity.identifier', readIdentifier],
    ['identity.key', (context) => identityKey(scope, context)],
    ['environment.key', () => scope.key],
    ['environment.name', () => scope.name],
  ]).get(name);
}

/** Places a value from 0 to just under 100, for one segment or feature state. */
export function hashToPercentage(
  hasher: Hasher,
  id: string,
  value: string,
): number {
  for (let repeats = 1; ; repeats++) {
    hasher.start();
    for (let count = 0; count < repeats; count++) {
      hasher
        .text(count === 0 ? '' : ',')
        .text(id)
        .text(',')
        .text(value);
    }
    const digest = hasher.md5();
    // The digest's sixteen bytes are one number, the first the most significant.
    let remainder = 0;
    for (let byte = 0; byte < 16; byte += 2) {
      const pair = (digest[byte >> 2] ?? 0) >>> ((byte & 2) * 8);
      remainder =
        ((remainder << 16) | ((pair & 0xff) << 8) | ((pair >> 8) & 0xff)) %
        9999;
    }
    if (remainder < 9998) return (remainder / 9998) * 100;
  }
}
