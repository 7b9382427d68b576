import type { JSX } from 'preact';
import type { Environment } from '../api.ts';
import { Badge, type Tone } from '../components/states.tsx';
import { link } from '../route.ts';
import { plural } from '../values.ts';
import { Page } from './page.tsx';

const tones: Record<Environment['status'], Tone> = {
  initializing: 'plain',
  healthy: 'good',
  degraded: 'warn',
  down: 'bad',
};

export function EnvironmentsPage({
  environments,
}: {
  readonly environments: readonly Environment[];
}): JSX.Element {
  return (
    <Page title="Environments">
      <ul class="tiles">
        {environments.map(
          ({
            id,
            status,
            error,
            flags,
            problems,
            source,
            format,
            ageSeconds,
            editable,
          }) => (
            <li class="card stack tile" key={id}>
              <div class="row spread">
                <h2>
                  <a href={link(id, 'flags')}>{id}</a>
                </h2>
                <Badge tone={tones[status]}>{status}</Badge>
              </div>
              <div class="row wrap">
                <span class="figure">{plural(flags, 'flag')}</span>
                {problems > 0 && (
                  <Badge tone="bad">{plural(problems, 'problem')}</Badge>
                )}
                {!editable && <Badge>read-only</Badge>}
              </div>
              <dl>
                <div>
                  <dt>Source</dt>
                  <dd>{source}</dd>
                </div>
                <div>
                  <dt>Format</dt>
                  <dd>{format ?? '–'}</dd>
                </div>
                <div>
                  <dt>Confirmed</dt>
                  <dd>{formatAge(ageSeconds)}</dd>
                </div>
              </dl>
              {error && <p class="fault">{error}</p>}
            </li>
          ),
        )}
      </ul>
    </Page>
  );
}

function formatAge(seconds: number | undefined): string {
  if (seconds === undefined) return 'never';
  if (seconds < 120) return `${seconds} s ago`;
  return seconds < 7200
    ? `${Math.floor(seconds / 60)} min ago`
    : `${Math.floor(seconds / 3600)} h ago`;
}
