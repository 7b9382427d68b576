import type { Field } from '../../compiler/field.ts';
import type { Part } from '../../compiler/part.ts';
import { CompileError, quote } from '../../compiler/problem.ts';
import { isObject } from '../../json.ts';
import { createResult, type Evaluator, type Metadata } from '../../result.ts';
import type { Rules } from './rules.ts';
import { compileTargeting } from './targeting.ts';
import { Variants } from './variants.ts';

const fields = ['state', 'variants', 'defaultVariant', 'targeting', 'metadata'];

/** OpenFeature's metadata is flat, so lists and maps are left out. */
export function readMetadata(field: Field, part: Part): Metadata {
  return Object.fromEntries(
    field.members().flatMap(({ key, value, path }) => {
      if (value === null || value === undefined) return [];
      if (typeof value !== 'object') return [[key, value]];
      const message = `has a list or map as the metadata ${quote(key)}, which results leave out.`;
      part.report(new CompileError(message, path), 'warning');
      return [];
    }),
  );
}

export function isDisabled(flag: Field): boolean {
  return flag.has('state') && flag.get('state').value === 'DISABLED';
}

export function compileFlag(
  field: Field,
  part: Part,
  inherited: Metadata,
  rules: Rules,
): Evaluator {
  warnOfTypos(field, part);
  const merged = { ...inherited, ...readMetadata(field.get('metadata'), part) };
  const metadata = Object.keys(merged).length > 0 ? merged : undefined;

  function compileEnabled(): Evaluator {
    const variants = new Variants(field, part, metadata);
    const targeting = field.get('targeting');
    const isEmpty = isObject(targeting.value)
      ? targeting.members().length === 0
      : !targeting.present;
    if (!isEmpty) return compileTargeting(targeting, variants, rules);
    const result = variants.fallback('STATIC');
    return () => result;
  }

  if (!isDisabled(field)) return compileEnabled();
  part.attempt(compileEnabled);
  const disabled = createResult({ reason: 'DISABLED', metadata });
  return () => disabled;
}

function warnOfTypos(field: Field, part: Part): void {
  const { value, path } = field.get('state');
  if (value !== 'ENABLED' && value !== 'DISABLED') {
    const isMeantOff =
      value === false || /^"(?:dis|off|no|false)/i.test(quote(value));
    const fix = isMeantOff
      ? 'Did you mean "DISABLED"?'
      : 'Write that, or "DISABLED".';
    const message = `has ${quote(value)} as "state", which counts as "ENABLED". ${fix}`;
    part.report(new CompileError(message, path), 'warning');
  }
  // flagd's schema allows other fields, so only likely misspellings are named.
  for (const error of field.unknownKeys(fields)) {
    if (error.message.endsWith('?')) part.report(error, 'warning');
  }
}
