/**
 * Compiles flag documents and evaluates them. No I/O and no Node APIs, so the
 * relay, servers and browsers all run the same code.
 */
export { compile, type CompileOptions, type FlagSet } from './flag-set.ts';
export { formatNames, type FormatName } from './formats.ts';
export { DocumentError, type Path, type Problem } from './compiler/problem.ts';
export type { JsonObject, JsonValue } from './json.ts';
export type {
  Context,
  ErrorCode,
  FlagValue,
  Metadata,
  Reason,
  Result,
} from './result.ts';

// For Flagrelay's other packages. Any release may change these.
/** @internal */
export { didYouMean } from './compiler/suggestion.ts';
/** @internal */
export { compileInSlices } from './flag-set.ts';
/** @internal */
export type { Dependency, FlagDescription } from './flag-set.ts';
/** @internal */
export { detectFormat } from './formats.ts';
/** @internal */
export { toGoffConfiguration } from './formats/goff/format.ts';
/** @internal */
export { isList, isObject } from './json.ts';
/** @internal */
export { parseIsoTime } from './primitives/iso-time.ts';
/** @internal */
export {
  findRoundedNumber,
  isLongNumber,
  listLongNumbers,
  losesDigits,
  replaceLongNumbers,
} from './primitives/long-number.ts';
/** @internal */
export { flagFields } from './formats/flagrelay/flag.ts';
/** @internal */
export { segmentFields } from './formats/flagrelay/segment.ts';
