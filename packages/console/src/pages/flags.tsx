import type { Problem } from '@flagrelay/core';
import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Item, Series } from '../api.ts';
import { Chart } from '../components/chart.tsx';
import { Input } from '../components/controls.tsx';
import { usePage } from '../components/pager.tsx';
import { ProblemList } from '../components/problem-list.tsx';
import { Badge, Empty, Loaded } from '../components/states.tsx';
import { CreateButton } from '../editor/create-button.tsx';
import { describeServe, listVariantNames } from '../editor/variants.ts';
import { link } from '../route.ts';
import { useLoad } from '../use-load.ts';
import { asList, plural, asText } from '../values.ts';
import { Page, Table, type PageProps } from './page.tsx';

export function FlagsPage(props: PageProps): JSX.Element {
  const { api, environment } = props;
  const { id, release, format } = environment;
  const flags = useLoad(() => api.list(id, 'flags'), [release]);
  const problems = useLoad(
    () => api.problems(id),
    [release, environment.problems],
  );
  const [search, setSearch] = useState('');
  const searchable = useMemo(
    () =>
      (flags.loaded?.value ?? []).map((flag) => ({
        flag,
        text: [
          flag.key,
          asText(flag.description),
          ...asList(flag.tags).map(asText),
        ]
          .join(' ')
          .toLowerCase(),
      })),
    [flags.loaded],
  );
  const words = search.toLowerCase().split(/\s+/);
  const found = searchable.filter(({ text }) =>
    words.every((word) => text.includes(word)),
  );
  const { shown, pager } = usePage(found, 50, search);
  const keys = shown.map(({ flag }) => flag.key);
  const activity = useLoad(
    () => api.activity(id, keys),
    [keys.join('\n')],
    2000,
  );
  const listed = problems.loaded?.value ?? [];
  const severities = new Map<string | undefined, Problem['severity']>();
  for (const { flag, severity } of listed) {
    if (severities.get(flag) !== 'error') severities.set(flag, severity);
  }
  const isOwn = format === 'flagrelay';

  return (
    <Page
      title="Flags"
      environment={environment}
      actions={<CreateButton {...props} kind="flags" />}
    >
      <ProblemList problems={listed} />
      <Loaded from={flags}>
        {(all) =>
          all.length === 0 ? (
            <Empty title="There are no flags yet">
              {environment.editable && 'Create the first with New flag.'}
            </Empty>
          ) : (
            <>
              <Input
                type="search"
                label="Search flags"
                placeholder={`Search ${plural(all.length, 'flag')} by key, description or tag`}
                value={search}
                onChange={setSearch}
              />
              {found.length === 0 ? (
                <Empty title="No flag matches">
                  Try fewer or shorter words.
                </Empty>
              ) : (
                <Table
                  columns={[
                    'Flag',
                    ...(isOwn ? ['Serves'] : []),
                    'Last five minutes',
                  ]}
                >
                  {shown.map(({ flag }) => (
                    <FlagRow
                      key={flag.key}
                      id={id}
                      flag={flag}
                      isOwn={isOwn}
                      severity={severities.get(flag.key)}
                      series={activity.loaded?.value.get(flag.key)}
                    />
                  ))}
                </Table>
              )}
              {pager}
            </>
          )
        }
      </Loaded>
    </Page>
  );
}

interface RowProps {
  readonly id: string;
  readonly flag: Item;
  /** Whether it is in the Flagrelay format, whose fields the console knows. */
  readonly isOwn: boolean;
  /** That of its worst problem. */
  readonly severity: Problem['severity'] | undefined;
  readonly series: Series | undefined;
}

function FlagRow({ id, flag, isOwn, severity, series }: RowProps): JSX.Element {
  const rules = asList(flag.rules).length;
  return (
    <tr>
      <td>
        <div class="row wrap tight">
          <a class="key" href={link(id, 'flags', flag.key)}>
            {flag.key}
          </a>
          {severity === 'error' && <Badge tone="bad">problem</Badge>}
          {severity === 'warning' && <Badge tone="warn">warning</Badge>}
          {isOwn && flag.client === false && <Badge>server only</Badge>}
          {asList(flag.tags).map((tag) => (
            <Badge>{asText(tag)}</Badge>
          ))}
        </div>
        <p class="muted">{asText(flag.description)}</p>
      </td>
      {isOwn && (
        <td>
          {flag.enabled === false ? (
            <Badge tone="warn">disabled</Badge>
          ) : (
            <>
              {rules > 0 && (
                <span class="muted">{plural(rules, 'rule')}, then </span>
              )}
              {describeServe(flag.default)}
            </>
          )}
        </td>
      )}
      <td class="activity">
        <Chart series={series} variants={isOwn ? listVariantNames(flag) : []} />
      </td>
    </tr>
  );
}
