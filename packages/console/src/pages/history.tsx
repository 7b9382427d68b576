import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { HistoryEntry } from '../api.ts';
import { Confirm } from '../components/dialog.tsx';
import { Diff } from '../components/diff.tsx';
import { usePage } from '../components/pager.tsx';
import { Badge, Empty, Loaded } from '../components/states.tsx';
import { useLoad } from '../use-load.ts';
import { plural } from '../values.ts';
import { Page, type PageProps } from './page.tsx';

const maxChanges = 20;

export function HistoryPage({
  api,
  environment,
  onEdit,
}: PageProps): JSX.Element {
  const history = useLoad(
    () => api.history(environment.id),
    [environment.release],
  );
  const entries = history.loaded?.value ?? [];
  const { shown, pager } = usePage(entries, 15);
  const [restoring, setRestoring] = useState<{
    version: number;
    latest: number;
  }>();
  const latest = entries[0]?.version ?? 0;
  const oldest = entries.at(-1)?.version ?? 0;
  const restoreButton = (version: number): JSX.Element => (
    <button
      type="button"
      onClick={() => {
        setRestoring({ version, latest });
      }}
    >
      Restore version {version}
    </button>
  );

  async function restore(reason: string): Promise<void> {
    if (!restoring) return;
    const { version } = restoring;
    await api.restore(
      environment.id,
      version,
      restoring.latest,
      reason || `Restore version ${version}`,
    );
    history.reload();
    onEdit();
  }

  return (
    <Page title="History" environment={environment}>
      <Loaded from={history}>
        {() =>
          entries.length === 0 ? (
            <Empty title="Nothing has been edited yet">
              Each edit appears here, with who made it and why.
            </Empty>
          ) : (
            <ol class="stack roomy">
              {shown.map((entry) => (
                <li class="card stack" key={entry.version}>
                  <div class="row spread wrap">
                    <Summary entry={entry} />
                    {entry.version === latest ? (
                      <Badge tone="good">current</Badge>
                    ) : (
                      restoreButton(entry.version)
                    )}
                  </div>
                  <Changes changes={entry.changes} />
                </li>
              ))}
              {shown.at(-1)?.version === oldest && (
                <li class="card row spread">
                  <h2>Version {oldest - 1}: before these edits</h2>
                  {restoreButton(oldest - 1)}
                </li>
              )}
            </ol>
          )
        }
      </Loaded>
      {pager}
      {restoring && (
        <Confirm
          title={`Restore version ${restoring.version}?`}
          action="Restore"
          onConfirm={restore}
          onClose={() => {
            setRestoring(undefined);
          }}
        >
          <p>
            This undoes{' '}
            {plural(restoring.latest - restoring.version, 'later edit')} to
            flags and segments, as a new version.
          </p>
        </Confirm>
      )}
    </Page>
  );
}

function Summary({
  entry: { version, time, actor, reason },
}: {
  readonly entry: HistoryEntry;
}): JSX.Element {
  return (
    <div>
      <h2>
        Version {version}
        {reason && `: ${reason}`}
      </h2>
      <p class="muted">
        <time dateTime={time}>
          {new Date(time).toLocaleString(undefined, {
            dateStyle: 'medium',
            timeStyle: 'medium',
          })}
        </time>
        {actor === null ? (
          !reason && ', by hand in the file'
        ) : (
          <>
            , with the key <code>{actor}</code>
          </>
        )}
      </p>
    </div>
  );
}

function Changes({ changes }: Pick<HistoryEntry, 'changes'>): JSX.Element {
  return (
    <>
      {changes.slice(0, maxChanges).map(({ kind, key, before, after }) => (
        <div class="stack tight">
          <p>
            {before === undefined
              ? 'Created'
              : after === undefined
                ? 'Deleted'
                : 'Changed'}{' '}
            the {kind.slice(0, -1)} <span class="key">{key}</span>
          </p>
          <Diff before={before} after={after} />
        </div>
      ))}
      {changes.length > maxChanges && (
        <p class="muted">
          And {plural(changes.length - maxChanges, 'more change')}.
        </p>
      )}
    </>
  );
}
