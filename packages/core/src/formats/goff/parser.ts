import { quote } from '../../compiler/problem.ts';
import {
  compileTest,
  matchesNothing,
  type Operand,
  type Test,
} from './operators.ts';
import { tokenize, type Token } from './tokens.ts';

/** A `nikunjy/rules` expression, taken apart. */
export type Expression =
  | { readonly kind: 'test'; readonly path: string[]; readonly test: Test }
  | { readonly kind: 'not'; readonly operand: Expression }
  | { readonly kind: 'and' | 'or'; readonly operands: Expression[] }
  /** Evaluation that gets here makes the whole query false. */
  | { readonly kind: 'fault'; readonly cause: string };

const scalarKinds = ['null', 'boolean', 'version'] as const;
const listedKinds = ['text', 'integer', 'decimal'] as const;
const largestInteger = 2n ** 63n - 1n;

/**
 * The vendor's parser reports no mistake: it repairs some, and stops reading at
 * others. Flags in use depend on that, so this one does the same, and says so.
 */
export class Parser {
  /** What was repaired, left out or can never match. */
  readonly remarks: string[] = [];
  readonly expression: Expression;
  readonly #query: string;
  readonly #tokens: readonly Token[];
  #index = 0;
  #hasFault = false;

  constructor(query: string) {
    const { tokens, strays } = tokenize(query);
    this.#query = query;
    this.#tokens = tokens;
    this.expression = this.#chain();
    while (this.#take('space'));
    this.#abandon();
    if (strays[0] !== undefined) {
      this.remarks.push(`${quote(strays[0])} has no meaning, and is ignored`);
    }
  }

  /** `and` and `or` bind equally, from left to right. */
  #chain(): Expression {
    let left = this.#operand();
    while (this.#peek().kind === 'space' && this.#peek(1).kind === 'junction') {
      const kind = this.#peek(1).text === 'and' ? 'and' : 'or';
      this.#index += 2;
      this.#takeSpace();
      const right = this.#operand();
      if (left.kind === kind) left.operands.push(right);
      else left = { kind, operands: [left, right] };
    }
    return left;
  }

  #operand(): Expression {
    const isNegated = this.#take('not') !== undefined;
    const isSpaced = this.#take('space') !== undefined;
    const isOpened = this.#takeSymbol('(');
    if (!isOpened && !isNegated && !isSpaced) return this.#comparison();
    if (!isOpened) {
      this.remarks.push(
        isNegated
          ? '"not" lacks brackets, so it covers all that follows'
          : 'a second space acts as an opening bracket',
      );
    }
    this.#take('space');
    const inner = this.#chain();
    this.#take('space');
    if (this.#peek(1).text === ')') this.#take('space');
    if (this.#peek().kind === 'space') {
      this.remarks.push('a second space acts as a closing bracket');
    } else if (!this.#takeSymbol(')') && !this.#abandon() && isOpened) {
      this.remarks.push('a bracket is not closed');
    }
    return isNegated ? { kind: 'not', operand: inner } : inner;
  }

  #comparison(): Expression {
    const start = this.#index;
    const path: string[] = [];
    do {
      const name = this.#take('name');
      if (!name) return this.#expected('the name of an attribute', start);
      path.push(name.text);
    } while (this.#takeSymbol('.'));
    if (!this.#take('space')) return this.#expected('a space', start);
    if (this.#takeSymbol('pr')) {
      const test: Test = (actual) => actual !== undefined && actual !== null;
      return { kind: 'test', path, test };
    }
    const operator = this.#take('operator')?.text;
    if (!operator) return this.#expected('an operator such as "eq"', start);
    this.#takeSpace();
    this.#take('space');

    const valueStart = this.#index;
    const operand = this.#takeSymbol('[') ? this.#list() : this.#scalar();
    if (typeof operand === 'string') return this.#expected(operand, valueStart);
    const value = this.#query.slice(this.#tokens[valueStart]?.at, this.#peek().at);
    const pair = `${quote(operator)} with ${quote(value)}`;
    const test = compileTest(operator, operand);
    if (!test) return this.#fault(`there is no ${pair}`);
    if (test === matchesNothing) this.remarks.push(`${pair} matches nothing`);
    return { kind: 'test', path, test };
  }

  /** Gives what was expected, if there is no value. */
  #scalar(): Operand | string {
    const isNegative = this.#peek(1).kind === 'integer' && this.#takeSymbol('-');
    const { kind: found } = this.#peek();
    const kind = [...scalarKinds, ...listedKinds].find((is) => is === found);
    const item = kind && this.#item(kind);
    if (!kind || item === undefined || this.#peek().kind === 'exponent') {
      return 'a value, such as text in double quotes';
    }
    return { kind, isList: false, items: [isNegative ? `-${item}` : item] };
  }

  #list(): Operand | string {
    const kind = listedKinds.find((is) => is === this.#peek().kind);
    if (!kind) return 'text or a number, with no space before it';
    const items: string[] = [];
    do {
      const item = this.#item(kind);
      if (item === undefined) return 'an item of the same kind as the first';
      items.push(item);
    } while (this.#take('comma'));
    return this.#takeSymbol(']')
      ? { kind, isList: true, items }
      : '"," or "]", with no space before it';
  }

  /** Escapes in text stay as they are written, as in the vendor's parser. */
  #item(kind: Operand['kind']): string | undefined {
    const { kind: found, text } = this.#peek();
    if (found !== kind) return undefined;
    if (kind === 'integer' && BigInt(text) > largestInteger) return undefined;
    this.#index++;
    return kind === 'text' ? text.slice(1, -1) : text;
  }

  /** Reading goes on at the first space after the token at `start`. */
  #expected(what: string, start: number): Expression {
    const rest = this.#query.slice(this.#peek().at);
    const place = rest === '' ? 'at the end' : `at ${quote(rest)}`;
    this.#index = start;
    const ends = ({ kind, text }: Token): boolean =>
      kind === 'end' || kind === 'space' || text === ')';
    while (!ends(this.#peek())) this.#index++;
    return this.#fault(`${what} is expected ${place}`);
  }

  #fault(cause: string): Expression {
    this.#hasFault = true;
    this.remarks.push(`${cause}, so the rule fails for whoever gets that far`);
    return { kind: 'fault', cause };
  }

  /** Leaves out the rest of the query, and says whether there was any. */
  #abandon(): boolean {
    const rest = this.#query.slice(this.#peek().at);
    this.#index = this.#tokens.length;
    if (rest === '' || this.#hasFault) return rest !== '';
    this.remarks.push(
      `everything from ${quote(rest)} on is ignored. Join conditions with "and" or "or", in lower case, between single spaces`,
    );
    return true;
  }

  #peek(ahead = 0): Token {
    const token = this.#tokens[this.#index + ahead];
    return token ?? { kind: 'end', text: '', at: this.#query.length };
  }

  #take(kind: Token['kind']): Token | undefined {
    return this.#peek().kind === kind ? this.#tokens[this.#index++] : undefined;
  }

  /** A space that is due may be missing, or one token late. */
  #takeSpace(): void {
    if (this.#take('space') || this.#peek(1).kind !== 'space') return;
    this.remarks.push(`${quote(this.#peek().text)} follows no space, and is ignored`);
    this.#index += 2;
  }

  #takeSymbol(text: string): boolean {
    return this.#peek().text === text && this.#take('symbol') !== undefined;
  }
}
