import { isObject, type JsonObject, type JsonValue } from '@flagrelay/core';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Input, Labelled } from '../components/controls.tsx';
import { usePage } from '../components/pager.tsx';
import { Badge, Empty, Failure, Loaded } from '../components/states.tsx';
import { JsonInput, TimeInput } from '../editor/inputs.tsx';
import { link } from '../route.ts';
import { readSession, writeSession } from '../storage.ts';
import { useLoad } from '../use-load.ts';
import { asMap, parseJson } from '../values.ts';
import { Card, Page, Table, type PageProps } from './page.tsx';

const example = '{"targetingKey":"user-1","email":"ann@example.com"}';

export function PlaygroundPage({ api, environment }: PageProps): JSX.Element {
  const { id, release } = environment;
  const [context, setContext] = useState<JsonObject>(() =>
    asMap(parseJson(readSession('context') ?? example)),
  );
  const [at, setAt] = useState('');
  const [search, setSearch] = useState('');
  const results = useLoad(
    () => api.evaluate(id, context, at || undefined),
    [release, context, at],
  );
  const found =
    results.loaded?.value.filter(({ key }) =>
      key.toLowerCase().includes(search.toLowerCase()),
    ) ?? [];
  const { shown, pager } = usePage(found, 50, search);

  const changeContext = (next: JsonValue): void => {
    if (!isObject(next)) throw new Error('Enter a JSON object.');
    writeSession('context', JSON.stringify(next));
    setContext(next);
  };

  return (
    <Page title="Playground" environment={environment}>
      <Card>
        <div class="trial">
          <Labelled label="Context, as JSON">
            <JsonInput
              label="Context, as JSON"
              value={context}
              onChange={changeContext}
            />
            <span class="fault if-invalid">
              This is not a JSON object yet, or has a long number that needs
              quotes. The results are for the last valid one.
            </span>
          </Labelled>
          <div class="stack">
            <Labelled label="Time (empty for now)">
              <TimeInput
                label="Time"
                required={false}
                value={at}
                onChange={setAt}
              />
            </Labelled>
            <Labelled label="Only flags containing">
              <Input
                type="search"
                label="Only flags containing"
                value={search}
                onChange={setSearch}
              />
            </Labelled>
          </div>
        </div>
      </Card>
      {results.loaded && results.error && <Failure error={results.error} />}
      <Loaded from={results}>
        {() =>
          found.length === 0 ? (
            <Empty title="There is no flag to show" />
          ) : (
            <Table columns={['Flag', 'Value', 'Variant', 'Reason', 'Rule']}>
              {shown.map(
                ({
                  key,
                  value,
                  variant,
                  reason,
                  rule,
                  errorCode,
                  errorMessage,
                }) => (
                  <tr key={key}>
                    <td>
                      <a class="key" href={link(id, 'flags', key)}>
                        {key}
                      </a>
                    </td>
                    <td>
                      {value === undefined ? (
                        <span class="muted">The caller's default</span>
                      ) : (
                        <code>{JSON.stringify(value).slice(0, 300)}</code>
                      )}
                    </td>
                    <td>{variant}</td>
                    <td>
                      <Badge
                        tone={
                          errorCode
                            ? 'bad'
                            : reason === 'TARGETING_MATCH'
                              ? 'good'
                              : 'plain'
                        }
                      >
                        {errorCode ?? reason}
                      </Badge>
                    </td>
                    <td>{errorMessage ?? rule}</td>
                  </tr>
                ),
              )}
            </Table>
          )
        }
      </Loaded>
      {pager}
    </Page>
  );
}
