import type { JSX } from 'preact';
import { Chart } from '../components/chart.tsx';
import { FlagForm } from '../editor/flag-form.tsx';
import { ItemEditor } from '../editor/item-editor.tsx';
import { listVariantNames } from '../editor/variants.ts';
import { useLoad } from '../use-load.ts';
import { Card, type ItemPageProps } from './page.tsx';

export function FlagPage(props: ItemPageProps): JSX.Element {
  const isOwn = props.environment.format === 'flagrelay';
  return (
    <ItemEditor
      {...props}
      kind="flags"
      Form={FlagForm}
      aside={(current) => (
        <Activity
          {...props}
          variants={isOwn && current ? listVariantNames(current.item) : []}
        />
      )}
    />
  );
}

function Activity({
  api,
  environment,
  itemKey,
  variants,
}: ItemPageProps & { readonly variants: string[] }): JSX.Element {
  const activity = useLoad(
    () => api.activity(environment.id, [itemKey]),
    [],
    2000,
  );
  return (
    <Card title="Last five minutes" hint="Evaluations by this node.">
      <Chart
        series={activity.loaded?.value.get(itemKey)}
        variants={variants}
        hasLegend
      />
    </Card>
  );
}
