// Finds what is valid, but almost surely not what was meant. It changes no result,
// and is in the relay so that providers need not carry it.
import type { FlagSet, FormatName, Problem } from '@flagrelay/core';
import type { Parsed } from '../parse.ts';
import { Place } from '../place.ts';
import { lintCloudbees } from './cloudbees.ts';
import { lintConfigCat } from './configcat.ts';
import { Findings } from './findings.ts';
import { lintFlagd } from './flagd.ts';
import { lintFlagrelay } from './flagrelay.ts';
import { lintFlagsmith } from './flagsmith.ts';
import { lintGoff } from './goff.ts';
import { lintLaunchDarkly } from './launchdarkly.ts';
import { checkLongNumbers } from './long-numbers.ts';

/** Yields after each flag or segment, as a format's compiler does. */
type Linter = (document: Place, findings: Findings) => Iterable<void>;

const stepsPerPause = 500;

const linters: Partial<Record<FormatName, Linter>> = {
  flagrelay: lintFlagrelay,
  configcat: lintConfigCat,
  launchdarkly: lintLaunchDarkly,
  flagsmith: lintFlagsmith,
  flagd: lintFlagd,
  cloudbees: lintCloudbees,
  goff: lintGoff,
};

/**
 * The warnings about a document, but for places that have an error already. It
 * awaits `pause` now and then, so that a server keeps answering.
 */
export async function lint(
  { value, spellings = [] }: Pick<Parsed, 'value' | 'spellings'>,
  { format, problems }: FlagSet,
  pause: () => Promise<void>,
): Promise<Problem[]> {
  const document = new Place(value);
  const findings = new Findings(spellings);
  const steps = (linters[format]?.(document, findings) ?? [])[
    Symbol.iterator
  ]();
  for (let count = 1; !steps.next().done; count++) {
    if (count % stepsPerPause === 0) await pause();
  }
  checkLongNumbers(document, format, spellings, findings);
  const toId = ({ path, inKey = false }: Problem): string =>
    JSON.stringify([path, inKey]);
  const failed = new Set(
    problems.filter(({ severity }) => severity === 'error').map(toId),
  );
  return findings.warnings.filter((warning) => !failed.has(toId(warning)));
}
