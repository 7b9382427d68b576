import { isAbsolute, posix } from 'node:path';
import { z } from 'zod';
import { text } from '../../options/fields.ts';

// git and ssh take a user, host or path that starts with a dash for an option.
const host = String.raw`(?:\w[\w.+-]*@)?(?:\w[\w.-]*|\[[\da-f:.]+\])`;
const addresses = [
  new RegExp(String.raw`^(?:ssh|git)://${host}(?::\d+)?/(?!-).`, 'i'),
  // `user@host:path`. A second colon would name a program to run, and a second
  // `@` is most likely a misplaced password.
  new RegExp(`^${host}:(?![:-]|//)[^@]+$`, 'i'),
  /^file:\/\/\/./,
];

function isPrintable(value: string): boolean {
  return !/\p{Cc}/u.test(value);
}

/** The user and password of an HTTP URL, if they can be decoded. */
export function parseCredentials(
  url: URL,
): { username: string; password: string } | undefined {
  try {
    const username = decodeURIComponent(url.username);
    const password = decodeURIComponent(url.password);
    return isPrintable(username + password)
      ? { username, password }
      : undefined;
  } catch {
    return undefined;
  }
}

export function isHttp(url: string): boolean {
  return /^https?:\/\//i.test(url);
}

function isRepository(url: string): boolean {
  if (!isPrintable(url)) return false;
  if (!isHttp(url)) {
    return isAbsolute(url) || addresses.some((address) => address.test(url));
  }
  // A query may hold a token, and git would pass it on as an argument.
  return (
    URL.canParse(url) && !/[?#]/.test(url) && !!parseCredentials(new URL(url))
  );
}

/** What `git check-ref-format` refuses, and a leading dash or plus. */
const malformedRef =
  /^[-+/]|[\p{Cc} ~^:?*[\\]|\.\.|@\{|\/\/|(?:^|\/)\.|\.lock(?:\/|$)|[./]$/u;

function staysInside(path: string): boolean {
  return (
    isPrintable(path) &&
    !posix.isAbsolute(path) &&
    !path.split('/').includes('..')
  );
}

export const gitFields = {
  url: z
    .string()
    .refine(
      isRepository,
      'must be an https, http, ssh, git or file URL, user@host:path, or a path that starts with /, ./ or ../. Percent-encode a user or password; only http and https take a password',
    )
    .meta({ format: 'path-or-url' })
    .describe('The repository. An HTTP URL may hold a user and a token.'),
  ref: text
    .refine((ref) => !malformedRef.test(ref), 'is no name of a branch or tag')
    .default('HEAD')
    .describe(
      "A branch, a tag or a commit's full hash. `HEAD` is the default branch.",
    ),
  path: text
    .refine(staysInside, 'must be relative to the repository, without ".."')
    .default('.')
    .describe('A flag file in the repository, or a folder of them.'),
};
