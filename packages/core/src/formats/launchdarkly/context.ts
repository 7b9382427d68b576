// Reads an OpenFeature context as LaunchDarkly's provider would translate it,
// without building the translation.
import type { Field } from '../../compiler/field.ts';
import { isObject } from '../../json.ts';
import {
  keyReader,
  pathReader,
  type AttributeReader,
} from '../../primitives/attribute.ts';
import { createErrorResult, type Context, type Result } from '../../result.ts';

const keyMissing = createErrorResult(
  'TARGETING_KEY_MISSING',
  'LaunchDarkly flags need "targetingKey" or "key", as text, for each kind in the context.',
);
const badKind = createErrorResult(
  'INVALID_CONTEXT',
  'a context kind has only letters, digits, ".", "_" and "-", and is not "kind".',
);

/** The error for a context that LaunchDarkly would refuse. */
export function validateContext(context: Context): Result | undefined {
  const kind = readContextKind(context);
  if (kind !== 'multi') return validateKindAndKey(kind, context);
  let error: Result | undefined = keyMissing;
  for (const name in context) {
    const part = context[name];
    if (isObject(part) && (error = validateKindAndKey(name, part))) break;
  }
  return error;
}

function validateKindAndKey(
  kind: string,
  context: Context,
): Result | undefined {
  if (kind !== 'user' && (kind === 'kind' || !/^[\w.-]+$/.test(kind))) {
    return badKind;
  }
  const key = readKey(context);
  return typeof key === 'string' && key !== '' ? undefined : keyMissing;
}

function readContextKind({ kind }: Context): string {
  return typeof kind === 'string' ? kind : 'user';
}

function readKey(context: Context): unknown {
  return context.targetingKey ?? context.key;
}

/** The context's kind, or a multi-context's list of them. */
export function listKinds(context: Context): string | string[] {
  const kind = readContextKind(context);
  if (kind !== 'multi') return kind;
  return Object.keys(context).filter((name) => isObject(context[name]));
}

/** A `contextKind` field, which is `user` when absent or empty. */
export function readKind(field: Field): string {
  const kind = field.optional?.text() ?? '';
  return kind === '' ? 'user' : kind;
}

/** Picks the part of a context that has one kind. */
export function kindSelector(
  kind: string,
): (context: Context) => Context | undefined {
  const read = keyReader(kind);
  return (context) => {
    const actual = readContextKind(context);
    if (actual !== 'multi') return actual === kind ? context : undefined;
    const part = read(context);
    return isObject(part) ? part : undefined;
  };
}

/** Tests whether the key of one kind is in a list. */
export function compileKeyList(
  kind: string,
  list: Field,
): (context: Context) => boolean {
  const select = kindSelector(kind);
  const keys = new Set<unknown>(list.items().map(({ value }) => value));
  return (context) => {
    const part = select(context);
    return part !== undefined && keys.has(readKey(part));
  };
}

const nothing: AttributeReader = () => undefined;

const builtIn = new Map<string, AttributeReader>([
  ['key', readKey],
  ['anonymous', ({ anonymous }) => anonymous === true],
  ['name', ({ name }) => (typeof name === 'string' ? name : undefined)],
  ['targetingKey', nothing],
  ['privateAttributes', nothing],
  ['_meta', nothing],
]);

/**
 * Reads an attribute from the part of a context that `kindField` names. The
 * attribute can be a `/path` only if that field is set.
 */
export function attributeReader(
  attribute: Field,
  kindField: Field,
  name: string = attribute.text(),
): AttributeReader {
  const isPath = Boolean(kindField.value) && name.startsWith('/');
  const keys = isPath ? name.slice(1).split('/') : [name];
  if (keys.includes('') || (isPath && /~(?![01])/.test(name))) {
    attribute.expected('a valid attribute reference');
  }
  const [first = '', ...rest] = isPath
    ? keys.map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'))
    : keys;
  const kind = readKind(kindField);
  const special = first === 'kind' ? () => kind : builtIn.get(first);
  if (special) return rest.length === 0 ? special : nothing;
  const read =
    rest.length === 0 ? keyReader(first) : pathReader([first, ...rest]);
  return (part) => {
    const value = read(part);
    return value instanceof Date ? value.toJSON() : value;
  };
}
