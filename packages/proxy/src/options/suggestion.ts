import { didYouMean, isObject, type Path } from '@flagrelay/core';
import { isWithin } from './sections.ts';
import { getShapeAt, getValueAt, listOptions, type Shape } from './shape.ts';

const maxSuggestions = 3;

/** Says what the unknown option `key` in the map at `parent` may stand for. */
export function suggestOption(
  key: string,
  parent: Path,
  written: unknown,
  root: Shape,
): string {
  const known = Object.keys(getShapeAt(root, written, parent).properties ?? {});
  const isFree = (path: Path): boolean => {
    const value = getValueAt(written, path);
    return value === undefined || isObject(value);
  };
  // `http.port` and `http_port` both name the option `port` in `http`.
  const ending = `.${key.replaceAll('_', '.')}`;
  const namesakes = [...listOptions(root, written)]
    .map(({ path }) => path)
    .filter((path) =>
      `.${path.join('.')}`.replaceAll('_', '.').endsWith(ending),
    )
    .filter(isFree);
  const below = namesakes.filter((path) => isWithin(path, parent));
  const misspelt = didYouMean(
    key,
    known.filter((name) => isFree([...parent, name])),
  );
  if (below.length === 0 && misspelt) return misspelt;

  const distance = (path: Path): number =>
    path.length - 2 * parent.filter((it, index) => it === path[index]).length;
  const candidates = below.length > 0 ? below : namesakes;
  const least = Math.min(...candidates.map(distance));
  const [best, ...others] = candidates
    .filter((path) => distance(path) <= least + (key === 'keys' ? 1 : 0))
    .slice(0, maxSuggestions);
  if (!best) return ` The options here are: ${known.join(', ')}.`;
  const place =
    best.length === 1
      ? 'It belongs at the top level'
      : `Write "${String(best.at(-1))}" under "${String(best.at(-2))}"`;
  const alternatives = others.map(formatPath).join(' and ');
  return ` Did you mean ${formatPath(best)}? ${place}.${alternatives && ` See also ${alternatives}.`}`;
}

/** Such as `tls.certificates[0].key`. */
export function formatPath(path: Path): string {
  return path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`))
    .join('')
    .slice(1);
}
