import type { JsonValue } from '../json.ts';
import {
  createErrorResult,
  EvaluationError,
  type Evaluator,
} from '../result.ts';
import type { Field } from './field.ts';
import { CompileError, quote, type Path, type Problem } from './problem.ts';

/**
 * A named piece of a document, such as a flag or segment. It is a node of the
 * dependency graph, and collects its own problems.
 */
export class Part {
  readonly kind: string;
  readonly key: string;
  readonly definition: JsonValue;
  readonly path: Path;
  /** The parts that this one's results depend on, and where it names them. */
  readonly uses = new Map<Part, Field>();
  /** The message of this part's first error. */
  error: string | undefined;
  readonly #problems: Problem[];

  constructor(kind: string, key: string, field: Field, problems: Problem[]) {
    this.kind = kind;
    this.key = key;
    this.definition = field.value ?? null;
    this.path = field.path;
    this.#problems = problems;
  }

  get name(): string {
    return `${this.kind} ${quote(this.key)}`;
  }

  /** Records a problem, and returns its whole message. */
  report(error: CompileError, severity: Problem['severity'] = 'error'): string {
    const message = `${this.name} ${error.message}`;
    this.#problems.push({
      severity,
      message,
      path: error.path,
      ...(error.inKey && { inKey: true }),
      ...(this.kind === 'flag' && { flag: this.key }),
    });
    if (severity === 'error') this.error ??= message;
    return message;
  }

  /** Returns an evaluator that answers with this part's first error. */
  serveError(): Evaluator {
    const result = createErrorResult('PARSE_ERROR', this.error ?? '');
    return () => result;
  }

  /** Runs `read`. If that finds a problem, reports it and returns `undefined`. */
  attempt<Value>(read: () => Value): Value | undefined {
    try {
      return read();
    } catch (error) {
      this.report(toCompileError(error, this.path));
      return undefined;
    }
  }

  /**
   * Runs `compile`. If that finds a problem, reports it and returns an evaluator
   * that fails with `PARSE_ERROR`, so only contexts that reach the error see it.
   */
  compileOrDeferError<Compiled>(
    compile: () => Compiled,
  ): Compiled | Evaluator<never> {
    try {
      return compile();
    } catch (error) {
      const message = this.report(toCompileError(error, this.path));
      const failure = new EvaluationError(
        createErrorResult('PARSE_ERROR', message),
      );
      return () => {
        throw failure;
      };
    }
  }
}

function toCompileError(error: unknown, path: Path): CompileError {
  if (error instanceof CompileError) return error;
  if (error instanceof RangeError) {
    return new CompileError('is nested too deeply to compile.', path);
  }
  throw error;
}
