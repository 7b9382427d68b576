/** A request's URL, taken apart. Nothing in it is decoded yet. */
export interface Target {
  /** The id in `/env/{id}`, which may stand before any route. */
  readonly prefix: string | undefined;
  readonly params: Readonly<Record<string, string>> | undefined;
  readonly query: string;
}

export interface Match<Item> extends Target {
  /** The routes that have the request's path, whatever their method. */
  readonly entries: readonly Item[];
}

/**
 * Returns a function that finds the routes for a URL. Express is not used on
 * the main port: it serves a JSON POST at about a sixth of this rate.
 */
export function createRouter<Item extends { route: { path: string } }>(
  entries: readonly Item[],
): (url: string) => Match<Item> | undefined {
  const paths = [...new Set(entries.map(({ route }) => route.path))].map(
    (path) => ({
      pattern: compilePath(path),
      entries: entries.filter(({ route }) => route.path === path),
    }),
  );

  return (url) => {
    const mark = url.indexOf('?');
    const query = mark === -1 ? '' : url.slice(mark + 1);
    let path = mark === -1 ? url : url.slice(0, mark);
    // A base URL that ends in a slash gives two.
    if (path.startsWith('//')) path = path.slice(1);
    let prefix: string | undefined;
    if (path.startsWith('/env/')) {
      [, prefix, path = ''] = /^\/env\/([^/]+)\/?(\/.*)$/.exec(path) ?? [];
    }
    for (const { pattern, entries } of paths) {
      const found = pattern.exec(path);
      if (found) return { entries, prefix, params: found.groups, query };
    }
    return undefined;
  };
}

function compilePath(path: string): RegExp {
  const source = path
    .replace(/\.(?![.}])/g, '\\.')
    .replace(/\{(\w+)\.\.\.\}/g, '(?<$1>.*[^/])')
    .replace(/\{(\w+)\}/g, '(?<$1>[^/]+)');
  return new RegExp(`^${source}/?$`);
}
