import { parseCredentials, isHttp } from './options.ts';

/** What git is told about a repository. None of it travels as an argument. */
export interface Remote {
  /** The address without credentials, for messages. */
  readonly name: string;
  readonly settings: readonly Setting[];
  readonly variables: Readonly<Record<string, string>>;
  /** Removes credentials from what git or a server says. */
  redact(text: string): string;
}

/** One entry of git's configuration. */
export type Setting = readonly [key: string, value: string];

// `printf` is built into the shell, so no process has the secret as an argument.
const credentialHelper = String.raw`!f() { test "$1" != get || printf 'username=%s\npassword=%s\n' "$FLAGRELAY_GIT_USERNAME" "$FLAGRELAY_GIT_PASSWORD"; }; f`;

/** Shorter user names are no tokens, and hiding them would garble messages. */
const minTokenLength = 12;

export function describeRemote(url: string, proxyUrl?: string): Remote {
  const settings: Setting[] = proxyUrl ? [['http.proxy', proxyUrl]] : [];
  const secrets: string[] = [];
  const variables: Record<string, string> = {};
  let name = url;

  if (isHttp(url)) {
    const parsed = new URL(url);
    const { username = '', password = '' } = parseCredentials(parsed) ?? {};
    name = parsed.origin + parsed.pathname;
    if (username + password !== '') {
      // The first entry turns the machine's helpers off, as they might store
      // the secret. The second answers for this origin only, not for redirects.
      settings.push(
        ['credential.helper', ''],
        [`credential.${parsed.origin}.helper`, credentialHelper],
      );
      variables.FLAGRELAY_GIT_USERNAME = username;
      variables.FLAGRELAY_GIT_PASSWORD = password;
      secrets.push(Buffer.from(`${username}:${password}`).toString('base64'));
      if (password !== '') secrets.push(password);
      if (password === '' || username.length >= minTokenLength) {
        secrets.push(username);
      }
    }
  }

  return {
    name,
    settings: [...settings, ['remote.origin.url', name]],
    variables,
    redact: (text) =>
      secrets
        .reduce((rest, secret) => rest.replaceAll(secret, '***'), text)
        .replace(/\/\/[^\s/]*@/g, '//'),
  };
}
