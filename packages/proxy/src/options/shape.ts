import { isObject, type Path } from '@flagrelay/core';
import { z } from 'zod';
import { optionsSchema } from './schema.ts';

/** The parts of the options' JSON Schema that guide the reading of options. */
export interface Shape {
  readonly type?: string;
  readonly format?: string;
  readonly const?: unknown;
  readonly default?: unknown;
  readonly exclusiveMinimum?: number;
  readonly maximum?: number;
  /** `seconds` for an option that also takes a duration, such as `5m`. */
  readonly unit?: string;
  /** Set on keys and passwords, which must not be an unexpanded variable. */
  readonly secret?: boolean;
  readonly properties?: Readonly<Record<string, Shape>>;
  readonly additionalProperties?: Shape | boolean;
  readonly items?: Shape;
  readonly oneOf?: readonly Shape[];
  /**
   * Set on ConfigCat Proxy's sections. `CONFIGCAT_*` variables apply to them,
   * and as there, an empty text or a zero interval means "not set".
   */
  readonly configcat?: boolean;
}

export function buildOptionsShape(): Shape;
export function buildOptionsShape(): unknown {
  return z.toJSONSchema(optionsSchema, { io: 'input' });
}

/** For a choice such as `source`, the alternative that `value.type` names. */
export function narrowShape(shape: Shape, value: unknown): Shape {
  if (!shape.oneOf) return shape;
  const type = isObject(value) ? value.type : undefined;
  return (
    shape.oneOf.find(({ properties }) => properties?.type?.const === type) ?? {
      type: 'object',
      properties: { type: { type: 'string' } },
    }
  );
}

/** The shape of a member or item. An unknown one accepts anything. */
export function getChildShape(shape: Shape, step: string | number): Shape {
  const { items, properties = {}, additionalProperties: others } = shape;
  if (typeof step === 'number') return items ?? {};
  if (Object.hasOwn(properties, step)) return properties[step] ?? {};
  return typeof others === 'object' ? others : {};
}

export function getShapeAt(root: Shape, options: unknown, path: Path): Shape {
  return path.reduce(
    (shape, step, index) =>
      narrowShape(
        getChildShape(shape, step),
        getValueAt(options, path.slice(0, index + 1)),
      ),
    root,
  );
}

export interface Option {
  readonly path: Path;
  readonly shape: Shape;
  readonly value: unknown;
}

/** Every declared option, parents first, also within the written environments and lists. */
export function* listOptions(
  parent: Shape,
  written: unknown,
  parentPath: Path = [],
): Generator<Option> {
  const steps = Array.isArray(written)
    ? written.keys()
    : Object.keys(parent.properties ?? (isObject(written) ? written : {}));
  for (const step of steps) {
    const value = getValueAt(written, [step]);
    const shape = narrowShape(getChildShape(parent, step), value);
    const path = [...parentPath, step];
    if (parent.properties) yield { path, shape, value };
    yield* listOptions(shape, value, path);
  }
}

export function getValueAt(
  root: unknown,
  path: readonly (string | number)[],
): unknown {
  return path.reduce<unknown>(
    (value, step) =>
      typeof value === 'object' && value !== null && Object.hasOwn(value, step)
        ? Reflect.get(value, step)
        : undefined,
    root,
  );
}
