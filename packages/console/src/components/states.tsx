import type { ComponentChildren, JSX } from 'preact';
import { ApiError } from '../api.ts';
import type { Load } from '../use-load.ts';

export type Tone = 'good' | 'warn' | 'bad' | 'plain';

interface Toned {
  readonly tone?: Tone;
  readonly children: ComponentChildren;
}

export function Badge({ tone = 'plain', children }: Toned): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Notice({ tone = 'plain', children }: Toned): JSX.Element {
  return (
    <div
      class={`notice ${tone}`}
      role={tone === 'bad' || tone === 'warn' ? 'alert' : 'status'}
    >
      {children}
    </div>
  );
}

export function Failure({ error }: { readonly error: Error }): JSX.Element {
  const problems = error instanceof ApiError ? error.problems : [];
  return (
    <Notice tone="bad">
      {problems.length > 1 ? (
        <ul>
          {problems.map((problem) => (
            <li>{problem}</li>
          ))}
        </ul>
      ) : (
        error.message
      )}
    </Notice>
  );
}

export function Empty({
  title,
  children,
}: {
  readonly title: string;
  readonly children?: ComponentChildren;
}): JSX.Element {
  return (
    <div class="empty">
      <h2>{title}</h2>
      <p>{children}</p>
    </div>
  );
}

interface LoadedProps<Value> {
  readonly from: Load<Value>;
  readonly children: (value: Value) => ComponentChildren;
}

/** Shows a placeholder while loading, the cause of a failure, or else its children. */
export function Loaded<Value>({
  from: { loaded, error, reload },
  children,
}: LoadedProps<Value>): JSX.Element {
  if (loaded) return <>{children(loaded.value)}</>;
  if (!error) {
    return (
      <div class="skeleton" role="status" aria-label="Loading">
        <div />
        <div />
        <div />
      </div>
    );
  }
  return (
    <div class="empty" role="alert">
      <h2>This could not be loaded</h2>
      <p>{error.message}</p>
      <button type="button" onClick={reload}>
        Try again
      </button>
    </div>
  );
}
