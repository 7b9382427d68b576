import { RE2JS } from 're2js';
import type { Field } from './field.ts';
import { quote } from './problem.ts';

/**
 * Compiles an unanchored RE2 pattern, which matches in linear time whatever the
 * input. Throws `CompileError` if RE2 cannot compile it.
 */
export function compilePattern(
  field: Field,
  source: string = field.text(),
): (text: string) => boolean {
  try {
    const pattern = RE2JS.compile(source);
    return (text) => pattern.test(text);
  } catch (error) {
    const cause = error instanceof Error ? error.message : 'unknown cause';
    return field.fail(
      `has the pattern ${quote(field.value)}, which RE2 cannot compile: ${quote(cause)}.`,
    );
  }
}
