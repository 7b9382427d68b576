import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { ApiError, type Api, type Environment } from './api.ts';
import { Sidebar } from './components/sidebar.tsx';
import { Empty, Loaded, Notice } from './components/states.tsx';
import { EnvironmentsPage } from './pages/environments.tsx';
import { FlagPage } from './pages/flag.tsx';
import { FlagsPage } from './pages/flags.tsx';
import { HistoryPage } from './pages/history.tsx';
import type { PageProps } from './pages/page.tsx';
import { PlaygroundPage } from './pages/playground.tsx';
import { SegmentPage } from './pages/segment.tsx';
import { SegmentsPage } from './pages/segments.tsx';
import { link, usePath } from './route.ts';
import { useLoad } from './use-load.ts';

interface AppProps {
  readonly api: Api;
  readonly onSignOut: (why?: string) => void;
}

export function App({ api, onSignOut }: AppProps): JSX.Element {
  const path = usePath();
  const address = link(...path);
  const environments = useLoad(() => api.environments(), [api], 1500);
  const { error, loaded } = environments;
  const main = useRef<HTMLElement>(null);

  useEffect(() => {
    if (error instanceof ApiError && [401, 403].includes(error.status)) {
      onSignOut('The relay does not accept this admin key.');
    }
  }, [error]);

  // A new page is read from its top, by keyboard and screen reader too.
  useEffect(() => {
    document.title = [...path.toReversed(), 'Flagrelay'].join(' · ');
    if (!main.current?.contains(document.activeElement)) main.current?.focus();
    scrollTo(0, 0);
  }, [address]);

  return (
    <div class="frame">
      <Sidebar
        environments={loaded?.value ?? []}
        path={path}
        onSignOut={() => {
          onSignOut();
        }}
      />
      <main ref={main} tabIndex={-1}>
        {loaded && error && (
          <Notice tone="bad">
            {error.message} What you see may be out of date.
          </Notice>
        )}
        <Loaded from={environments}>
          {(all) => (
            <Routed
              key={address}
              api={api}
              all={all}
              path={path}
              onEdit={environments.reload}
            />
          )}
        </Loaded>
      </main>
    </div>
  );
}

const listPages = new Map([
  ['flags', FlagsPage],
  ['segments', SegmentsPage],
  ['history', HistoryPage],
  ['playground', PlaygroundPage],
]);

const itemPages = new Map([
  ['flags', FlagPage],
  ['segments', SegmentPage],
]);

interface RoutedProps extends Omit<PageProps, 'environment'> {
  readonly all: readonly Environment[];
  readonly path: readonly string[];
}

function Routed({ all, path, ...props }: RoutedProps): JSX.Element {
  const [id, section = 'flags', key] = path;
  if (id === undefined) return <EnvironmentsPage environments={all} />;
  const environment = all.find((each) => each.id === id);
  const [ListPage, ItemPage] = [listPages.get(section), itemPages.get(section)];
  if (environment && key === undefined && ListPage)
    return <ListPage {...props} environment={environment} />;
  if (environment && key !== undefined && ItemPage)
    return <ItemPage {...props} environment={environment} itemKey={key} />;
  return (
    <Empty title="There is no such page">
      <a href={link()}>See all environments</a>
    </Empty>
  );
}
