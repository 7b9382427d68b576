import { render, type JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { Api } from './api.ts';
import { App } from './app.tsx';
import { SignIn } from './pages/sign-in.tsx';
import { readSession, writeSession } from './storage.ts';
import './styles/theme.css';
import './styles/layout.css';
import './styles/controls.css';
import './styles/pages.css';

/** The link that `flagrelay serve` prints has the key where no server or log sees it. */
function initialKey(): string | undefined {
  const key = /^#key=([\w-]+)$/.exec(location.hash)?.[1];
  if (key === undefined) return readSession('key');
  history.replaceState(null, '', location.pathname);
  writeSession('key', key);
  return key;
}

function Console(): JSX.Element {
  const [key, setKey] = useState(initialKey);
  const [error, setError] = useState<string>();
  const api = useMemo(
    () => (key === undefined ? undefined : new Api(key)),
    [key],
  );
  const changeKey = (next: string | undefined, why?: string): void => {
    writeSession('key', next);
    setKey(next);
    setError(why);
  };
  return api ? (
    <App
      api={api}
      onSignOut={(why) => {
        changeKey(undefined, why);
      }}
    />
  ) : (
    <SignIn error={error} onSignIn={changeKey} />
  );
}

// A new link pasted into an open tab changes only the fragment.
addEventListener('hashchange', () => {
  if (location.hash.startsWith('#key=')) location.reload();
});
document.body.replaceChildren();
render(<Console />, document.body);
