import type { ComponentChildren, JSX } from 'preact';
import type { Api, Environment } from '../api.ts';
import { Notice } from '../components/states.tsx';
import { link } from '../route.ts';

export interface PageProps {
  readonly api: Api;
  readonly environment: Environment;
  /** Call after an edit, so that everything loads anew without waiting. */
  readonly onEdit: () => void;
}

export interface ItemPageProps extends PageProps {
  readonly itemKey: string;
}

interface FrameProps {
  readonly title: string;
  readonly environment?: Environment;
  /** The list that this page is an item of. */
  readonly parent?: string;
  readonly actions?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Page({
  title,
  environment,
  parent,
  actions,
  children,
}: FrameProps): JSX.Element {
  return (
    <div class="stack roomy">
      <header class="page-head">
        <div>
          {environment && (
            <p class="trail">
              {environment.id}
              {parent && (
                <>
                  {' '}
                  / <a href={link(environment.id, parent)}>{parent}</a>
                </>
              )}
            </p>
          )}
          <h1>{title}</h1>
        </div>
        {actions}
      </header>
      {environment?.error && (
        <Notice tone="warn">
          <strong>
            The source has a fault
            {environment.release && ', so the last good flags are being served'}
            .
          </strong>{' '}
          {environment.error}
        </Notice>
      )}
      {environment?.readOnlyReason && title !== 'Playground' && (
        <Notice>
          <strong>Read-only.</strong> {environment.readOnlyReason}
        </Notice>
      )}
      {children}
    </div>
  );
}

interface CardProps {
  readonly title?: string;
  readonly hint?: string;
  readonly children: ComponentChildren;
}

export function Card({ title, hint, children }: CardProps): JSX.Element {
  return (
    <section class="card stack">
      {title && (
        <div class="card-head">
          <h2>{title}</h2>
          <p class="muted">{hint}</p>
        </div>
      )}
      {children}
    </section>
  );
}

export function Table({
  columns,
  children,
}: {
  readonly columns: readonly string[];
  readonly children: ComponentChildren;
}): JSX.Element {
  return (
    <div class="card flush">
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col">{column}</th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}
