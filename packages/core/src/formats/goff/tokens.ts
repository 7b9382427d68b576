const integer = '(?:0|[1-9]\\d*)';
const labels = '[\\dA-Za-z-]+(?:\\.[\\dA-Za-z-]+)*';

/** The longest match wins, and among equals the first. */
const patterns = [
  ['symbol', /[()[\].-]|pr/y],
  ['not', /not|NOT/y],
  ['junction', /and|or/y],
  ['boolean', /true|false/y],
  ['null', /null/y],
  ['operator', /[=!<>]=|[<>]|eq|ne|[gl][te]|co|[se]w|in/y],
  ['operator', /EQ|NE|[GL][TE]|CO|[SE]W|IN/y],
  ['name', /[A-Za-z][\w:-]*/y],
  [
    'version',
    new RegExp(
      `${integer}\\.${integer}\\.${integer}(?:-${labels})?(?:\\+${labels})?`,
      'y',
    ),
  ],
  ['text', /"(?:[^"\\]|\\["\\/bfnrt]|\\u[\dA-Fa-f]{4})*"/y],
  ['decimal', new RegExp(`-?${integer}\\.\\d+(?:[Ee][+-]?${integer})?`, 'y')],
  ['integer', new RegExp(integer, 'y')],
  ['exponent', new RegExp(`[Ee][+-]?${integer}`, 'y')],
  ['comma', /, */y],
  ['space', / /y],
] as const;

// What begins like a token and fails is lost up to the character that broke it.
const stray = /"(?:[^"\\]|\\["\\/bfnrtu])*\\?.?|[=!]?./suy;

/** One word or sign of a `nikunjy/rules` expression. */
export interface Token {
  readonly kind: (typeof patterns)[number][0] | 'end';
  readonly text: string;
  /** Where it starts in the query. */
  readonly at: number;
}

/** Splits an expression. As in the vendor's lexer, strays are left out. */
export function tokenize(query: string): { tokens: Token[]; strays: string[] } {
  const tokens: Token[] = [];
  const strays: string[] = [];
  let at = 0;
  const match = (pattern: RegExp): string => {
    pattern.lastIndex = at;
    return pattern.exec(query)?.[0] ?? '';
  };
  while (at < query.length) {
    let longest: Token | undefined;
    for (const [kind, pattern] of patterns) {
      const text = match(pattern);
      if (text.length > (longest?.text.length ?? 0)) {
        longest = { kind, text, at };
      }
    }
    const text = longest?.text ?? match(stray);
    if (longest) tokens.push(longest);
    else strays.push(text);
    at += text.length;
  }
  return { tokens, strays };
}
