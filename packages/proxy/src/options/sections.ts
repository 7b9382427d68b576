// Which sections are switched off, and whether their writer knew.
import { isObject, type Path } from '@flagrelay/core';
import type { Problem } from '../documents/input-error.ts';
import { getValueAt, listOptions, type Shape } from './shape.ts';

/** These apply whether or not their section is enabled. */
const unconditional = new Set(['cache_poll_interval', 'log']);

/** The outermost sections that are written but not in use. */
export function listDisabledSections(written: unknown, root: Shape): Path[] {
  const disabled: Path[] = [];
  for (const { path, shape, value } of listOptions(root, written)) {
    if (!isObject(value) || disabled.some((it) => isWithin(path, it))) continue;
    const initial = shape.properties?.enabled?.default;
    if (initial === undefined || (value.enabled ?? initial) !== false) continue;
    if (path.join('.') === 'cache.redis' && exportsToCache(written)) continue;
    disabled.push(path);
  }
  return disabled;
}

/** Warns of each disabled section that is filled in and does not say `enabled: false`. */
export function findForgottenSections(
  written: unknown,
  disabled: readonly Path[],
): Problem[] {
  const isForgotten = (section: unknown): boolean =>
    isObject(section) &&
    section.enabled === undefined &&
    Object.entries(section).some(
      ([key, value]) => !unconditional.has(key) && isInUse(value),
    );
  return disabled
    .filter((path) => isForgotten(getValueAt(written, path)))
    .map((path) => ({
      path,
      inKey: true,
      severity: 'warning',
      message:
        'is filled in, but has no effect without "enabled: true". Add that, or "enabled: false" to keep it off',
    }));
}

export function isInUse(value: unknown): boolean {
  if (value === false) return false;
  if (Array.isArray(value)) return value.length > 0;
  if (!isObject(value)) return value !== undefined;
  return value.enabled !== false && Object.values(value).some(isInUse);
}

export function isWithin(path: Path, section: Path): boolean {
  return section.every((step, index) => step === path[index]);
}

/** A Redis exporter without a connection uses `cache.redis`, enabled or not. */
function exportsToCache(written: unknown): boolean {
  const exporters = getValueAt(written, ['events', 'exporters']);
  return (
    Array.isArray(exporters) &&
    exporters.some(
      (it) => isObject(it) && it.type === 'redis' && !it.connection,
    )
  );
}
