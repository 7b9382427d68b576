import type { JSX } from 'preact';
import type { Versioned } from '../api.ts';
import { Diff } from '../components/diff.tsx';
import { Notice } from '../components/states.tsx';
import { editedFields, rebase, type Draft } from './draft.ts';

interface ConflictProps {
  readonly noun: string;
  readonly draft: Draft;
  /** `undefined` if it was deleted. */
  readonly theirs: Versioned | undefined;
  readonly onResolve: (draft: Draft | undefined) => void;
}

/** Explains someone else's edit to the item that a draft was made from. */
export function Conflict({
  noun,
  draft,
  theirs,
  onResolve,
}: ConflictProps): JSX.Element {
  const base = draft.base?.item ?? {};
  const mine = editedFields(base, draft.value);
  const both = editedFields(base, theirs?.item ?? base).filter((name) =>
    mine.includes(name),
  );
  return (
    <Notice tone="warn">
      <div class="stack">
        <p>
          <strong>
            Someone else {theirs ? 'changed' : 'deleted'} this {noun} while you
            were editing it.
          </strong>{' '}
          Your draft is kept, and nothing of it is saved yet.
        </p>
        {theirs && <Diff before={base} after={theirs.item} />}
        {both.length > 0 && (
          <p>
            You both changed {both.join(' and ')}. If you keep your changes,
            yours replaces theirs there.
          </p>
        )}
        <div class="row wrap">
          <button
            type="button"
            class="primary"
            onClick={() => {
              onResolve(rebase(draft, theirs));
            }}
          >
            Keep my changes
          </button>
          <button
            type="button"
            onClick={() => {
              onResolve(undefined);
            }}
          >
            Discard my draft
          </button>
        </div>
      </div>
    </Notice>
  );
}
