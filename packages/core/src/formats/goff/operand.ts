import type { Tokens } from './tokens.ts';

const listedKinds = ['text', 'integer', 'decimal'] as const;
const kinds = [...listedKinds, 'null', 'boolean', 'version'] as const;
const maxInteger = 2n ** 63n - 1n;

/** The right-hand side of a comparison. A list's items are all of one kind. */
export interface Operand {
  readonly kind: (typeof kinds)[number];
  readonly isList: boolean;
  /** As written, but without quotes. */
  readonly items: readonly string[];
}

/** Reads a value, or returns a description of what was expected in its place. */
export function readOperand(tokens: Tokens): Operand | string {
  if (tokens.takeSymbol('[')) return readList(tokens);
  const isNegative =
    tokens.peek(1).kind === 'integer' && tokens.takeSymbol('-');
  const kind = kinds.find((it) => it === tokens.peek().kind);
  const item = kind && readItem(tokens, kind);
  if (!kind || item === undefined || tokens.peek().kind === 'exponent') {
    return 'a value, such as text in double quotes,';
  }
  return { kind, isList: false, items: [isNegative ? `-${item}` : item] };
}

function readList(tokens: Tokens): Operand | string {
  const kind = listedKinds.find((it) => it === tokens.peek().kind);
  if (!kind) return 'text or a number, with no space before it,';
  const items: string[] = [];
  do {
    const item = readItem(tokens, kind);
    if (item === undefined) return 'an item of the same kind as the first';
    items.push(item);
  } while (tokens.take('comma'));
  return tokens.takeSymbol(']')
    ? { kind, isList: true, items }
    : '"," or "]", with no space before it,';
}

/** Escapes in text stay as they are written, as in the vendor's parser. */
function readItem(tokens: Tokens, kind: Operand['kind']): string | undefined {
  const next = tokens.peek();
  if (next.kind === 'integer' && BigInt(next.text) > maxInteger) {
    return undefined;
  }
  const text = tokens.take(kind);
  return kind === 'text' ? text?.slice(1, -1) : text;
}
