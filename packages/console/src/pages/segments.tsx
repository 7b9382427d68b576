import type { JSX } from 'preact';
import { usePage } from '../components/pager.tsx';
import { Empty, Loaded } from '../components/states.tsx';
import { CreateButton } from '../editor/create-button.tsx';
import { link } from '../route.ts';
import { useLoad } from '../use-load.ts';
import { asText } from '../values.ts';
import { Page, Table, type ItemPageProps, type PageProps } from './page.tsx';

export function SegmentsPage(props: PageProps): JSX.Element {
  const { api, environment } = props;
  const segments = useLoad(
    () => api.list(environment.id, 'segments'),
    [environment.release],
  );
  const { shown, pager } = usePage(segments.loaded?.value ?? [], 25);
  return (
    <Page
      title="Segments"
      environment={environment}
      actions={<CreateButton {...props} kind="segments" />}
    >
      <Loaded from={segments}>
        {(all) =>
          all.length === 0 ? (
            <Empty title="There are no segments yet">
              A segment names a group, such as staff, that many flags can
              target.
            </Empty>
          ) : (
            <Table columns={['Segment', 'Used by']}>
              {shown.map(({ key, description }) => (
                <tr key={key}>
                  <td>
                    <a class="key" href={link(environment.id, 'segments', key)}>
                      {key}
                    </a>
                    <p class="muted">{asText(description)}</p>
                  </td>
                  <td>
                    <UsedBy {...props} itemKey={key} limit={4} />
                  </td>
                </tr>
              ))}
            </Table>
          )
        }
      </Loaded>
      {pager}
    </Page>
  );
}

/** Links to the flags and segments that use a segment. */
export function UsedBy({
  api,
  environment,
  itemKey,
  limit,
}: ItemPageProps & { readonly limit: number }): JSX.Element {
  const { id, release } = environment;
  const { loaded, error } = useLoad(() => api.usage(id, itemKey), [release]);
  if (!loaded) return <span class="muted">{error?.message ?? 'Loading…'}</span>;
  const users = (['flags', 'segments'] as const).flatMap((kind) =>
    loaded.value[kind].map((key) => ({ kind, key })),
  );
  return (
    <div class="row wrap tight">
      {users.slice(0, limit).map(({ kind, key }) => (
        <a class="badge plain" href={link(id, kind, key)}>
          {kind === 'segments' && 'segment '}
          {key}
        </a>
      ))}
      {users.length > limit && (
        <span class="muted">and {users.length - limit} more</span>
      )}
      {users.length === 0 && <span class="muted">No flag uses it</span>}
    </div>
  );
}
