import type { FlagSet, Problem } from '@flagrelay/core';
import { compileDocument } from '../documents/compile.ts';
import { DocumentTooLargeError } from '../documents/heap-limit.ts';
import type { Environment } from '../environments/environment.ts';
import { ManagementError, toManagementError } from './error.ts';
import {
  applyChanges,
  addHistoryEntry,
  type Authorship,
  type Change,
  type ManagedDocument,
} from './managed-document.ts';
import type { FlagRepository } from './repository.ts';
import { withoutSecrets } from './webhooks.ts';

export interface Edit extends Authorship {
  readonly environment: Environment;
  readonly repository: FlagRepository;
  /** Gives the changes to make. It runs again if another writer commits first. */
  readonly computeChanges: (managed: ManagedDocument) => Change[];
}

export interface StoredEdit {
  readonly managed: ManagedDocument;
  /** Whether this node serves it. If not, the environment's health says why. */
  readonly isServed: boolean;
}

/** Validates, stores and serves an edit. Once it is stored, this does not throw. */
export async function commitEdit(edit: Edit): Promise<StoredEdit> {
  const { environment, repository, computeChanges, actor, reason } = edit;
  let compiled: [FlagSet, FlagSet] | undefined;
  const managed = await repository
    .commit((before) => {
      compiled = undefined;
      const changes = computeChanges(before);
      if (changes.length === 0) return before;
      const after = applyChanges(before, changes);
      if (after.document !== before.document) {
        compiled = [compileFlags(before), compileFlags(after)];
        validateEdit(...compiled, changes);
      }
      return addHistoryEntry(after, {
        actor,
        reason,
        changes: changes.map(withoutSecrets),
      });
    })
    .catch((error: unknown) => {
      throw error instanceof DocumentTooLargeError
        ? toManagementError(error)
        : error;
    });
  if (!compiled) return { managed, isServed: true };
  const [before, after] = compiled;
  const isServed = await environment.sync?.serveEdit({ before, after });
  return { managed, isServed: isServed ?? false };
}

function compileFlags({ document }: ManagedDocument): FlagSet {
  return compileDocument(document, 'flagrelay');
}

/**
 * Rejects an edit that deletes something in use or adds an error. An existing
 * error blocks only edits to the flag or segment that has it.
 */
function validateEdit(
  before: FlagSet,
  after: FlagSet,
  changes: readonly Change[],
): void {
  const [only, another] = changes;
  if (
    only &&
    !another &&
    only.after === undefined &&
    only.kind !== 'webhooks'
  ) {
    const usage = before.usage(
      only.kind === 'flags' ? 'flag' : 'segment',
      only.key,
    );
    const users = [...usage.flags, ...usage.segments];
    if (users.length > 0) {
      const names = users
        .slice(0, 5)
        .map((key) => JSON.stringify(key))
        .join(', ');
      const more = users.length > 5 ? ` and ${users.length - 5} more` : '';
      throw new ManagementError(
        409,
        `${JSON.stringify(only.key)} is used by ${names}${more}.`,
        { usage },
      );
    }
  }
  const known = new Set(before.problems.map(({ message }) => message));
  const isEdited = ({ path: [kind, key] }: Problem): boolean =>
    changes.some((change) => change.kind === kind && change.key === key);
  const problems = after.problems
    .filter(
      (problem) =>
        problem.severity === 'error' &&
        (isEdited(problem) || !known.has(problem.message)),
    )
    .map(({ message, path }) => ({ message, path }));
  if (problems[0])
    throw new ManagementError(422, problems[0].message, { problems });
}
