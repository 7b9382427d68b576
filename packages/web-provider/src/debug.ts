/** A panel that shows each flag's value and origin, and sets overrides. */
import { element } from './debug/element.ts';
import { createRow } from './debug/row.ts';
import { styles } from './debug/styles.ts';
import type { FlagState } from './layers.ts';
import type { WebProvider } from './provider.ts';
import { openStorageItem } from './storage-item.ts';

// An origin can change with no event, as when the relay confirms stored flags.
const redrawEveryMs = 500;

/**
 * Adds the panel to the page, and applies the overrides that it stored on
 * earlier visits. Returns a function that removes the panel.
 */
export function showDebugPanel(
  provider: Pick<WebProvider, 'inspect' | 'override' | 'unfreeze'>,
): () => void {
  if (typeof document === 'undefined') return () => undefined;
  const stored = openStorageItem(() => window.localStorage, 'overrides');
  const overrides = new Map(Object.entries(stored.read()));
  for (const [key, value] of overrides) provider.override(key, value);

  const override = (key: string, value?: unknown): void => {
    if (value === undefined) overrides.delete(key);
    else overrides.set(key, value);
    stored.write(Object.fromEntries(overrides));
    provider.override(key, value);
    draw();
  };
  const unfreeze = (key: string): void => {
    provider.unfreeze(key);
    draw();
  };

  const count = element('span', { className: 'count' });
  const list = element('ul');
  const empty = element('p', { className: 'empty' });
  const filter = element('input', {
    type: 'search',
    placeholder: 'Filter flags',
    ariaLabel: 'Filter flags',
    oninput: draw,
  });
  const resetAll = element('button', {
    textContent: 'Reset all',
    onclick() {
      for (const { key } of provider.inspect().filter(isOverridden))
        override(key);
    },
  });
  const panel = element(
    'details',
    { open: true, ariaLabel: 'Feature flags' },
    element('summary', {}, element('strong', {}, 'Flags'), count),
    element('div', { className: 'tools' }, filter, resetAll),
    list,
    empty,
  );

  let rows = new Map<string, { drawn: string; row: HTMLElement }>();
  function draw(): void {
    const states = provider
      .inspect()
      .sort((a, b) => a.key.localeCompare(b.key));
    const wanted = filter.value.trim().toLowerCase();
    const shown = states.filter(({ key }) =>
      key.toLowerCase().includes(wanted),
    );
    const overridden = states.filter(isOverridden).length;
    count.textContent = `${states.length}${overridden ? ` · ${overridden} overridden` : ''}`;
    resetAll.disabled = overridden === 0;
    empty.hidden = shown.length > 0;
    empty.textContent = wanted ? 'No flag matches.' : 'No flags yet.';
    rows = new Map(shown.map((state) => [state.key, currentRow(state)]));
    // Rows that stay are not touched, so that what is being typed stays too.
    const kept = new Set<Element>([...rows.values()].map(({ row }) => row));
    for (const row of [...list.children]) if (!kept.has(row)) row.remove();
    for (const [index, row] of [...kept].entries()) {
      if (!row.parentNode) list.insertBefore(row, list.children[index] ?? null);
    }
  }

  function currentRow(state: FlagState): { drawn: string; row: HTMLElement } {
    const drawn = JSON.stringify(state);
    const held = rows.get(state.key);
    if (held?.drawn === drawn) return held;
    const row = createRow(state, { override, unfreeze });
    if (held?.row.matches(':focus-within')) {
      queueMicrotask(() => row.querySelector<HTMLElement>('.value')?.focus());
    }
    return { drawn, row };
  }

  // A constructed sheet is allowed where a content security policy bans <style>.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(styles);
  const host = document.createElement('flagrelay-debug');
  const shadow = host.attachShadow({ mode: 'open' });
  shadow.adoptedStyleSheets = [sheet];
  shadow.append(panel);
  document.documentElement.append(host);
  draw();
  const timer = setInterval(draw, redrawEveryMs);
  return () => {
    clearInterval(timer);
    host.remove();
  };
}

function isOverridden({ origin }: FlagState): boolean {
  return origin === 'override';
}
