import type { JSX } from 'preact';
import { useState } from 'preact/hooks';

/** Draws one page of a long list, so that thousands of flags stay quick. */
export function usePage<Member>(
  all: readonly Member[],
  size: number,
  /** When it changes, the list starts again from its first page. */
  filter = '',
): { shown: readonly Member[]; pager: JSX.Element | undefined } {
  const [place, setPlace] = useState({ filter, page: 0 });
  const last = Math.max(0, Math.ceil(all.length / size) - 1);
  const page = place.filter === filter ? Math.min(place.page, last) : 0;
  const shown = all.slice(page * size, (page + 1) * size);
  const turn = (title: string, to: number): JSX.Element => (
    <button
      type="button"
      disabled={to < 0 || to > last}
      onClick={() => {
        setPlace({ filter, page: to });
      }}
    >
      {title}
    </button>
  );
  const number = (count: number): string => count.toLocaleString('en');
  const pager = (
    <nav class="pager" aria-label="Pages">
      <span class="muted" role="status">
        {number(page * size + 1)}–{number(page * size + shown.length)} of{' '}
        {number(all.length)}
      </span>
      {turn('Previous', page - 1)}
      {turn('Next', page + 1)}
    </nav>
  );
  return { shown, pager: last > 0 ? pager : undefined };
}
