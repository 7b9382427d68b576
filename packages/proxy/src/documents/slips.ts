import { InputError, type Location } from './input-error.ts';

export type SlipKind =
  | 'curlyQuotes'
  | 'hugeNumber'
  | 'invisibleSpace'
  | 'leadingZero'
  | 'repeatedKey'
  | 'secondDocument'
  | 'shortIndent'
  | 'unknownTag';

/** A mistake that a parser can read past. It is an error unless the file's vendor serves it. */
export interface Slip {
  readonly kind: SlipKind;
  readonly offset: number;
  readonly message: string;
}

export type LocatedSlip = Omit<Slip, 'offset'> & Location;

export type OnSlip = (slip: Slip) => void;

export function toInputError({
  file,
  line,
  column,
  message,
}: LocatedSlip): InputError {
  return new InputError({ file, line, column, message });
}

/** Throws `InputError` for the first slip, if there is one. */
export function refuseSlips<
  Draft extends { readonly slips?: readonly LocatedSlip[] },
>(draft: Draft): Draft {
  const slip = draft.slips?.[0];
  if (slip) throw toInputError(slip);
  return draft;
}
