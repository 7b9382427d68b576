import { quote } from '../../compiler/problem.ts';
import { readOperand } from './operand.ts';
import { compileTest, matchesNothing, type Test } from './operators.ts';
import { Tokens, type Token } from './tokens.ts';

/** The syntax tree of a `nikunjy/rules` expression. */
export type SyntaxNode =
  | { readonly kind: 'test'; readonly path: string[]; readonly test: Test }
  | { readonly kind: 'not'; readonly operand: SyntaxNode }
  | { readonly kind: 'and' | 'or'; readonly operands: SyntaxNode[] }
  /** Evaluation that gets here makes the whole query false. */
  | { readonly kind: 'error'; readonly cause: string };

const isPresent: Test = (actual) => actual !== undefined && actual !== null;

/**
 * The vendor's parser reports no syntax error: it inserts or skips tokens.
 * Flags in use depend on that, so this one does the same, with a warning.
 */
export class Parser {
  /** Describes what was inserted or skipped, and what can never match. */
  readonly warnings: string[] = [];
  readonly expression: SyntaxNode;
  readonly #tokens: Tokens;
  #openBrackets = 0;
  #hasError = false;

  constructor(query: string) {
    const tokens = (this.#tokens = new Tokens(query));
    this.expression = this.#chain();
    tokens.takeUntil(({ kind }) => kind !== 'space');
    this.#ignore(tokens.takeUntil(() => false));
    const [stray] = tokens.strays;
    if (stray) this.warnings.push(`${quote(stray)} has no meaning`);
  }

  /** `and` and `or` bind equally, from left to right. */
  #chain(): SyntaxNode {
    const tokens = this.#tokens;
    let left = this.#term();
    while (tokens.peek(1).kind === 'junction' && tokens.take('space')) {
      const kind = tokens.take('junction') === 'and' ? 'and' : 'or';
      this.#takeDueSpace();
      const right = this.#term();
      if (left.kind === kind) left.operands.push(right);
      else left = { kind, operands: [left, right] };
    }
    return left;
  }

  #term(): SyntaxNode {
    const tokens = this.#tokens;
    const isOutermost = tokens.position === 0;
    const not = tokens.take('not');
    const space = tokens.take('space');
    if (!not && !space && tokens.peek().text !== '(') return this.#comparison();

    const extraNot = tokens.peek(1).text === '(' && tokens.take('not');
    if (not && extraNot) this.warnings.push('two of "not" count as one');
    const isOpened = tokens.takeSymbol('(');
    if (!isOpened) {
      this.warnings.push(
        not
          ? '"not" lacks brackets, so it covers all that follows'
          : 'a second space acts as an opening bracket',
      );
    }
    tokens.take('space');
    this.#openBrackets++;
    const operand = this.#chain();
    this.#openBrackets--;
    const skipped = this.#close(isOpened, isOutermost);
    // The vendor takes any "not" that it skips for the bracket's own.
    return (not ?? extraNot) || skipped.some(({ kind }) => kind === 'not')
      ? { kind: 'not', operand }
      : operand;
  }

  /** Reads up to where the vendor ends a bracket, and returns what it skips. */
  #close(isOpened: boolean, isOutermost: boolean): Token[] {
    const tokens = this.#tokens;
    const isBracket = ({ text }: Token): boolean => text === ')';
    const resumes = (token: Token): boolean =>
      token.kind === 'space'
        ? !isOutermost
        : isBracket(token) && this.#openBrackets > 0;

    let skipped = isBreak(tokens.peek(1)) ? tokens.takeUntil(isBreak) : [];
    const isOnTrack = isBreak(tokens.peek());
    tokens.take('space');
    if (isOnTrack && isBracket(tokens.peek(1))) {
      skipped = skipped.concat(tokens.takeUntil(isBracket));
    }
    const isClosed = isOnTrack && tokens.takeSymbol(')');
    if (!isClosed && tokens.peek().kind !== 'space') {
      skipped = skipped.concat(tokens.takeUntil(resumes));
    }
    this.#ignore(skipped);
    if (isOpened && !isClosed && skipped.length === 0) {
      this.warnings.push(
        'a bracket is not closed, or a second space closes it',
      );
    }
    return skipped;
  }

  #comparison(): SyntaxNode {
    const tokens = this.#tokens;
    const start = tokens.position;
    const path: string[] = [];
    do {
      const name = tokens.take('name');
      if (!name) return this.#expected('the name of an attribute', start);
      path.push(name);
    } while (tokens.takeSymbol('.'));
    if (!tokens.take('space')) return this.#expected('a space', start);
    if (tokens.takeSymbol('pr')) return { kind: 'test', path, test: isPresent };
    const operator = tokens.take('operator');
    if (!operator) return this.#expected('an operator such as "eq"', start);
    this.#takeDueSpace();
    tokens.take('space');

    const valueStart = tokens.position;
    const operand = readOperand(tokens);
    if (typeof operand === 'string') return this.#expected(operand, valueStart);
    const pair = `${quote(operator)} with ${quote(tokens.since(valueStart))}`;
    const test = compileTest(operator, operand);
    if (!test) return this.#fail(`there is no ${pair}`);
    if (test === matchesNothing) this.warnings.push(`${pair} matches nothing`);
    return { kind: 'test', path, test };
  }

  /** A required space may be missing, or come one token late. */
  #takeDueSpace(): void {
    const tokens = this.#tokens;
    if (tokens.take('space') || tokens.peek(1).kind !== 'space') return;
    const { text } = tokens.peek();
    this.warnings.push(`${quote(text)} is ignored, since no space precedes it`);
    tokens.position += 2;
  }

  /** Reading goes on at the first break after the token at `start`. */
  #expected(what: string, start: number): SyntaxNode {
    const { rest } = this.#tokens;
    this.#tokens.position = start;
    this.#tokens.takeUntil(isBreak);
    return this.#fail(
      `${what} is expected at ${rest ? quote(rest) : 'the end'}`,
    );
  }

  #fail(cause: string): SyntaxNode {
    this.#hasError = true;
    this.warnings.push(`${cause}, so the rule fails for whoever gets that far`);
    return { kind: 'error', cause };
  }

  /** Warns of skipped tokens, unless an error has already been reported. */
  #ignore(tokens: readonly Token[]): void {
    if (tokens.length === 0 || this.#hasError) return;
    const text = quote(tokens.map((token) => token.text).join(''));
    this.warnings.push(
      `${text} is ignored. Join conditions with "and" or "or", in lower case, between single spaces`,
    );
  }
}

function isBreak({ kind, text }: Token): boolean {
  return kind === 'space' || text === ')';
}
