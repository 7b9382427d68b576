import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { ApiError, type Kind, type Versioned } from '../api.ts';
import { Confirm } from '../components/dialog.tsx';
import { Definition, Diff } from '../components/diff.tsx';
import { Empty, Loaded, Notice } from '../components/states.tsx';
import { Card, Page, type ItemPageProps } from '../pages/page.tsx';
import { navigate, link } from '../route.ts';
import { useLoad } from '../use-load.ts';
import { changed } from '../values.ts';
import type { Catalogue } from './condition-editor.tsx';
import { Conflict } from './conflict.tsx';
import { useDraft } from './draft.ts';
import type { FormProps } from './flag-form.tsx';

interface ItemEditorProps extends ItemPageProps {
  readonly kind: Kind;
  readonly Form: (props: FormProps) => JSX.Element;
  /** Stands beside the form. */
  readonly aside: (current: Versioned | undefined) => ComponentChildren;
}

const noCatalogue: Catalogue = { flags: [], segments: [] };

/** The page of one flag or segment: its form, its draft, and saving it. */
export function ItemEditor({
  api,
  environment,
  itemKey,
  onEdit,
  kind,
  Form,
  aside,
}: ItemEditorProps): JSX.Element {
  const { id, release, editable } = environment;
  const noun = kind.slice(0, -1);
  const stored = useLoad(() => api.get(id, kind, itemKey), [release]);
  const problems = useLoad(
    () => api.problems(id),
    [release, environment.problems],
  );
  const catalogue = useLoad(async () => {
    if (!editable) return noCatalogue;
    const [flags, segments] = await Promise.all([
      api.list(id, 'flags'),
      api.list(id, 'segments'),
    ]);
    return { flags, segments };
  }, [release]);
  const [draft, setDraft] = useDraft(link(id, kind, itemKey));
  const [asking, setAsking] = useState<'save' | 'delete'>();
  // Shown until the load that follows a save has caught up with it.
  const [saved, setSaved] = useState<{ version: Versioned; over: unknown }>();
  const current =
    saved && saved.over === stored.loaded
      ? saved.version
      : stored.loaded?.value;
  const inConflict = draft !== undefined && draft.base?.etag !== current?.etag;
  const value = draft?.value ?? current?.item;
  const stopAsking = (): void => {
    setAsking(undefined);
  };

  async function save(reason: string): Promise<void> {
    try {
      const version = await api.save(
        id,
        kind,
        { ...value, key: itemKey },
        draft?.base?.etag,
        reason,
      );
      setSaved({ version, over: stored.loaded });
      setDraft(undefined);
      onEdit();
    } catch (error) {
      if (!(error instanceof ApiError) || error.status !== 412) throw error;
      stored.reload();
    }
  }

  async function remove(reason: string): Promise<void> {
    if (current) await api.remove(id, kind, current, reason);
    setDraft(undefined);
    onEdit();
    navigate(id, kind);
  }

  const review = (event: Event): void => {
    event.preventDefault();
    if (draft && !inConflict) setAsking('save');
  };
  const deletion = editable && current && (
    <button
      type="button"
      onClick={() => {
        setAsking('delete');
      }}
    >
      Delete…
    </button>
  );

  return (
    <Page
      title={itemKey}
      environment={environment}
      parent={kind}
      actions={deletion}
    >
      {problems.loaded?.value
        .filter(({ flag, path }) =>
          kind === 'flags'
            ? flag === itemKey
            : path[0] === kind && path[1] === itemKey,
        )
        .map(({ severity, message }) => (
          <Notice tone={severity === 'error' ? 'bad' : 'warn'}>
            {message}
          </Notice>
        ))}
      <Loaded from={stored}>
        {() =>
          value ? (
            <div class="columns">
              <form class="stack roomy" onSubmit={review}>
                {inConflict && (
                  <Conflict
                    noun={noun}
                    draft={draft}
                    theirs={current}
                    onResolve={setDraft}
                  />
                )}
                {editable ? (
                  <Form
                    value={value}
                    catalogue={catalogue.loaded?.value ?? noCatalogue}
                    onChange={(next) => {
                      setDraft({
                        base: draft ? draft.base : current,
                        value: next,
                      });
                    }}
                  />
                ) : (
                  <Card title="Definition">
                    <Definition value={changed(value, { key: undefined })} />
                  </Card>
                )}
                {editable && (
                  <div
                    class={(draft ?? saved) ? 'save-bar pinned' : 'save-bar'}
                  >
                    <span role="status">
                      {draft
                        ? 'You have unsaved changes.'
                        : saved
                          ? 'Saved, and being served.'
                          : 'No unsaved changes.'}
                    </span>
                    <button
                      type="button"
                      disabled={!draft}
                      onClick={() => {
                        setDraft(undefined);
                      }}
                    >
                      Discard
                    </button>
                    <button class="primary" disabled={!draft || inConflict}>
                      Review and save
                    </button>
                  </div>
                )}
              </form>
              <div class="stack roomy">{aside(current)}</div>
            </div>
          ) : (
            <Empty title={`There is no such ${noun}`}>
              <a href={link(id, kind)}>See all {kind}</a>
            </Empty>
          )
        }
      </Loaded>
      {asking === 'save' && (
        <Confirm
          title={`Save ${itemKey}?`}
          action="Save"
          onConfirm={save}
          onClose={stopAsking}
        >
          <Diff before={draft?.base?.item ?? current?.item} after={value} />
        </Confirm>
      )}
      {asking === 'delete' && (
        <Confirm
          title={`Delete ${itemKey}?`}
          action="Delete"
          isDangerous
          onConfirm={remove}
          onClose={stopAsking}
        >
          <p>It stops being served at once. The history can bring it back.</p>
        </Confirm>
      )}
    </Page>
  );
}
