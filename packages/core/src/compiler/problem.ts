/** The keys and list indexes that lead to a value in a document. */
export type Path = readonly (string | number)[];

/** Something wrong in a document that still compiled. */
export interface Problem {
  /** An `error` changes what a flag answers; a `warning` does not. */
  readonly severity: 'error' | 'warning';
  /** Names the flag or segment, the cause and, where it can, the fix. */
  readonly message: string;
  /** Where the problem is. */
  readonly path: Path;
  /** Set when the key at `path` is wrong, rather than its value. */
  readonly inKey?: boolean;
  /** The flag that the problem is in, if any. */
  readonly flag?: string;
}

/** Thrown for a value that is not a flag document at all. */
export class DocumentError extends Error {
  override readonly name = 'DocumentError';
  /** Where the document first fails to be one. */
  readonly path: Path;

  constructor(message: string, path: Path = []) {
    super(message);
    this.path = path;
  }
}

/**
 * Thrown while compiling one part of a document. The message continues a
 * sentence that starts with the part's name: `flag "a"` + `has no default`.
 */
export class CompileError extends Error {
  override readonly name = 'CompileError';
  readonly path: Path;
  readonly inKey: boolean;

  constructor(message: string, path: Path, inKey = false) {
    super(message);
    this.path = path;
    this.inKey = inKey;
  }
}

/** Quotes a user's value for a message: on one line, and not too long. */
export function quote(value: unknown): string {
  const text = stringify(value);
  return text.length > 80 ? `${text.slice(0, 77)}…${text.slice(-1)}` : text;
}

function stringify(value: unknown): string {
  if (value === undefined) return 'nothing';
  // JSON would write YAML's `.inf` as null.
  if (typeof value === 'number') return String(value);
  try {
    const json: unknown = JSON.stringify(value);
    return typeof json === 'string' ? json : `a ${typeof value}`;
  } catch {
    return 'a value that cannot be shown';
  }
}
