// Decides which text an edit must write in quotes.
import { isPair, isScalar, Scalar, visit, type Document } from 'yaml';
import { isBooleanWord } from '../../documents/spellings.ts';

/** The keys that lead to a value, without the indexes of lists. */
export type Keys = readonly string[];

const variantFields = [
  'serve',
  'default',
  'when_disabled',
  'variant',
  'from',
  'to',
];

/** Whether the value at `keys` is a variant's name, as in `serve: off`. */
function namesVariant([, , ...inFlag]: Keys): boolean {
  return (
    variantFields.includes(inFlag.at(-1) ?? '') &&
    !['variants', 'metadata'].includes(inFlag[0] ?? '')
  );
}

/**
 * Quotes the text that the reader refuses when it is plain, that needs several
 * lines, or that looks like a boolean. `document` is what stands at `keys`.
 */
export function quoteAmbiguous(document: Document, keys: Keys): void {
  visit(document, {
    Scalar(role, scalar, ancestors) {
      const { value, type } = scalar;
      if (typeof value !== 'string') return;
      const listInnerKeys = (): Keys =>
        ancestors
          .filter(isPair)
          .map(({ key }) => (isScalar(key) ? String(key.value) : ''));
      const looksBoolean =
        role !== 'key' &&
        type !== Scalar.QUOTE_SINGLE &&
        isBooleanWord(value) &&
        !namesVariant([...keys, ...listInnerKeys()]);
      if (looksBoolean || /^[“‘„]|^<<$|[\n\u00a0\u2000-\u200b]/.test(value)) {
        scalar.type = Scalar.QUOTE_DOUBLE;
      }
    },
  });
}
