import type { JSX } from 'preact';
import type { Environment } from '../api.ts';
import { link } from '../route.ts';

const sections = ['Flags', 'Segments', 'Playground', 'History'];

interface SidebarProps {
  readonly environments: readonly Environment[];
  readonly path: readonly string[];
  readonly onSignOut: () => void;
}

export function Sidebar({
  environments,
  path,
  onSignOut,
}: SidebarProps): JSX.Element {
  const [chosen, open = 'flags'] = path;
  return (
    <nav class="sidebar" aria-label="Main">
      <a class="brand" href={link()}>
        <img src="icon.svg" alt="" width="26" height="26" />
        Flagrelay
      </a>
      <a
        class="entry"
        href={link()}
        aria-current={chosen === undefined ? 'page' : undefined}
      >
        Environments
      </a>
      <ul>
        {environments.map(({ id, status }) => (
          <li key={id}>
            <a class="entry environment" href={link(id, 'flags')}>
              <span class={`dot ${status}`} role="img" aria-label={status} />
              {id}
            </a>
            {id === chosen && (
              <ul class="sections">
                {sections.map((name) => (
                  <li>
                    <a
                      class="entry"
                      href={link(id, name.toLowerCase())}
                      aria-current={
                        name.toLowerCase() === open ? 'page' : undefined
                      }
                    >
                      {name}
                    </a>
                  </li>
                ))}
              </ul>
            )}
          </li>
        ))}
      </ul>
      <button type="button" class="quiet" onClick={onSignOut}>
        Sign out
      </button>
    </nav>
  );
}
