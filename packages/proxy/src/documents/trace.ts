import { readlink } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';

/**
 * Returns a function like `realpath` that calls `visit` once with each folder,
 * link and file on the way, since any of them may be swapped. It accepts
 * absolute paths, including ones that do not exist.
 */
export function createTracer(
  visit: (step: string) => void,
): (path: string) => Promise<string> {
  const resolved = new Map<string, string>();
  return async function trace(path) {
    const known = dirname(path) === path ? path : resolved.get(path);
    if (known !== undefined) return known;
    // This ends a loop of links.
    resolved.set(path, path);
    const folder = await trace(dirname(path));
    let end = join(folder, basename(path));
    visit(end);
    const link = await readlink(end).catch(() => undefined);
    // Joining would cancel a `..` against a name that may be a link.
    if (link) end = await trace(isAbsolute(link) ? link : folder + sep + link);
    resolved.set(path, end);
    return end;
  };
}
