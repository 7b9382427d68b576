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

// An incomplete token is dropped, up to the character that made it invalid.
const stray = /"(?:[^"\\]|\\["\\/bfnrtu])*\\?.?|[=!]?./suy;

/** One token of a `nikunjy/rules` expression. */
export interface Token {
  readonly kind: (typeof patterns)[number][0] | 'end';
  readonly text: string;
  /** Where it starts in the query. */
  readonly at: number;
}

/** An expression's tokens, and how far they have been read. */
export class Tokens {
  /** Text that matches no token. The vendor's lexer also leaves it out. */
  readonly strays: string[] = [];
  /** The index of the next token. */
  position = 0;
  readonly #query: string;
  readonly #tokens: Token[] = [];

  constructor(query: string) {
    this.#query = query;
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
      if (longest) this.#tokens.push(longest);
      else this.strays.push(text);
      at += text.length;
    }
  }

  /** The query from the next token on. */
  get rest(): string {
    return this.#query.slice(this.peek().at);
  }

  /** The text of the tokens that were read since `position`. */
  since(position: number): string {
    return this.#query.slice(this.#tokens[position]?.at, this.peek().at);
  }

  peek(ahead = 0): Token {
    const token = this.#tokens[this.position + ahead];
    return token ?? { kind: 'end', text: '', at: this.#query.length };
  }

  /** Reads the next token if it is of this kind, and returns its text. */
  take(kind: Token['kind']): string | undefined {
    if (this.peek().kind !== kind) return undefined;
    return this.#tokens[this.position++]?.text;
  }

  takeSymbol(text: string): boolean {
    return this.peek().text === text && this.take('symbol') !== undefined;
  }

  /** Reads up to the first token for which `stops` holds, or to the end. */
  takeUntil(stops: (token: Token) => boolean): Token[] {
    const start = this.position;
    while (this.peek().kind !== 'end' && !stops(this.peek())) this.position++;
    return this.#tokens.slice(start, this.position);
  }
}
