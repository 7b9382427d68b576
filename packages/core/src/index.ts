/**
 * Compiles flag documents and evaluates them. No I/O and no Node APIs, so the
 * relay, servers and browsers all run the same code.
 */
export {
  compile,
  type CompileOptions,
  type Dependency,
  type FlagDescription,
  type FlagSet,
} from './flag-set.ts';
export { detectFormat, formatNames, type FormatName } from './formats.ts';
export {
  toGoffConfiguration,
  type GoffConfiguration,
} from './formats/goff/format.ts';
export { DocumentError, type Path, type Problem } from './compiler/problem.ts';
export { didYouMean } from './compiler/suggestion.ts';
export { isObject, type JsonObject, type JsonValue } from './json.ts';
export type {
  Context,
  ErrorCode,
  FlagValue,
  Metadata,
  Reason,
  Result,
} from './result.ts';
export { parseIsoTime } from './primitives/iso-time.ts';
