// ConfigCat Proxy starts in spite of some mistakes, so in its options the relay does too.
import { isObject, type Path } from '@flagrelay/core';
import type { Problem } from '../documents/input-error.ts';
import { isWithin } from './sections.ts';
import { getShapeAt, getValueAt, type Shape } from './shape.ts';

/** How to go on in spite of a mistake. */
export interface Repair {
  readonly path: Path;
  /** Replaces the option. Without it, the option is left out. */
  readonly value?: unknown;
  readonly warning?: Problem;
}

export interface RepairContext {
  readonly written: unknown;
  readonly root: Shape;
  /** The sections whose content has no effect. */
  readonly unused: readonly Path[];
  readonly findOrigin: (path: Path) => string | undefined;
}

/** Flagrelay's own options within ConfigCat Proxy's sections. */
const ownOption =
  /^(log\.format|http\.public_url|cache\.(timeout|prefix|redis\.cluster))$/;

export function findRepair(
  problem: Problem,
  { written, root, unused, findOrigin }: RepairContext,
): Repair | undefined {
  const { path = [], message } = problem;
  const shape = getShapeAt(root, written, path);
  const value = getValueAt(written, path);
  const warn = (outcome: string): Problem => ({
    ...problem,
    severity: 'warning',
    message: `${message}${/[.?]$/.test(message) ? '' : '.'} ${outcome}`,
  });
  const ignore = { path, warning: warn('It is ignored') };
  const top = root.properties?.[path[0] ?? ''];
  if (top && !top.configcat) return undefined;

  // Elsewhere, a misspelt name or level is best refused.
  const isConfigcatFile =
    getValueAt(written, ['sdks']) !== undefined &&
    getValueAt(written, ['environments']) === undefined;
  const { properties } = getShapeAt(root, written, path.slice(0, -1));
  const name = String(path.at(-1));
  if (properties && !Object.hasOwn(properties, name)) {
    return isConfigcatFile && name !== '__proto__' ? ignore : undefined;
  }

  const section = unused.find((it) => isWithin(path, it));
  if (section) {
    const member = path.slice(0, section.length + 1);
    if (path.length > section.length) return { path: member };
    return isObject(value) ? { path, value: { enabled: false } } : undefined;
  }
  if (shape.unit === 'seconds' && typeof value === 'number') {
    if (value <= 0) return value === 0 ? { path } : ignore;
    const warning = warn('That is used instead');
    return { path, value: shape.maximum, warning };
  }
  if (
    isConfigcatFile &&
    ['level', 'min_version'].includes(name) &&
    properties
  ) {
    return ignore;
  }
  // A bare `X-Name:`. An empty `auth_headers` value would guard nothing.
  if (isConfigcatFile && value === null && path.at(-2) === 'headers')
    return ignore;
  if (path[0] === 'sdks' && name === 'base_url') {
    const offline = getValueAt(written, [...path.slice(0, 2), 'offline']);
    if (isObject(offline) && offline.enabled === true) return { path };
  }
  const isForeign =
    findOrigin(path)?.startsWith('CONFIGCAT_') &&
    ownOption.test(path.join('.'));
  return isForeign ? ignore : undefined;
}

export function applyRepair(written: unknown, repair: Repair): unknown {
  const [step, ...rest] = repair.path;
  if (step === undefined) return repair.value;
  const inner = applyRepair(getValueAt(written, [step]), {
    ...repair,
    path: rest,
  });
  if (Array.isArray(written)) {
    return written.map((item: unknown, index) =>
      index === step ? inner : item,
    );
  }
  if (!isObject(written)) return written;
  const entries = Object.entries({ ...written, [step]: inner });
  return Object.fromEntries(entries.filter(([, it]) => it !== undefined));
}
