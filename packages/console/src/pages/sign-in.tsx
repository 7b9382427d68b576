import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Labelled } from '../components/controls.tsx';
import { Notice } from '../components/states.tsx';

interface SignInProps {
  readonly error: string | undefined;
  readonly onSignIn: (key: string) => void;
}

export function SignIn({ error, onSignIn }: SignInProps): JSX.Element {
  const [key, setKey] = useState('');
  const submit = (event: Event): void => {
    event.preventDefault();
    onSignIn(key.trim());
  };
  return (
    <main class="sign-in">
      <form class="card stack roomy" onSubmit={submit}>
        <h1 class="brand">
          <img src="icon.svg" alt="" width="32" height="32" />
          Flagrelay
        </h1>
        {error && <Notice tone="bad">{error}</Notice>}
        <Labelled label="Admin key">
          <input
            type="password"
            required
            autofocus
            pattern="\s*[!-~]+\s*"
            autocomplete="current-password"
            value={key}
            onInput={(event) => {
              setKey(event.currentTarget.value);
            }}
          />
        </Labelled>
        <button class="primary">Sign in</button>
        <p class="muted">
          One of the relay's <code>admin.keys</code>. It is kept in this tab
          only.
        </p>
      </form>
    </main>
  );
}
