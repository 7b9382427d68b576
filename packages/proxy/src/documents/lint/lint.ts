// Finds what is valid, but almost surely not what was meant. It changes no result,
// and is in the relay so that providers need not carry it.
import type { FlagSet, FormatName, Problem } from '@flagrelay/core';
import type { Parsed } from '../parse.ts';
import { lintCloudbees } from './cloudbees.ts';
import { lintConfigCat } from './configcat.ts';
import { Findings } from './findings.ts';
import { lintFlagd } from './flagd.ts';
import { lintFlagrelay } from './flagrelay.ts';
import { lintFlagsmith } from './flagsmith.ts';
import { lintGoff } from './goff.ts';
import { lintLaunchDarkly } from './launchdarkly.ts';
import { checkLongNumbers } from './long-numbers.ts';
import { Place } from './place.ts';

type Linter = (document: Place, findings: Findings) => void;

const linters: Partial<Record<FormatName, Linter>> = {
  flagrelay: lintFlagrelay,
  configcat: lintConfigCat,
  launchdarkly: lintLaunchDarkly,
  flagsmith: lintFlagsmith,
  flagd: lintFlagd,
  cloudbees: lintCloudbees,
  goff: lintGoff,
};

/** The warnings about a document, but for places where `flags` has an error already. */
export function lint(
  { value, spellings = [] }: Pick<Parsed, 'value' | 'spellings'>,
  { format, problems }: FlagSet,
): Problem[] {
  const document = new Place(value);
  const findings = new Findings(spellings);
  linters[format]?.(document, findings);
  checkLongNumbers(document, format, spellings, findings);
  const toId = ({ path, inKey = false }: Problem): string =>
    JSON.stringify([path, inKey]);
  const failed = new Set(
    problems.filter(({ severity }) => severity === 'error').map(toId),
  );
  return findings.warnings.filter((warning) => !failed.has(toId(warning)));
}
