import { RequestError } from '../request-error.ts';
import type { Environment } from './environment.ts';
import type { Audience, View } from './view.ts';

/** The caller's authorization for an environment. */
export interface Principal {
  readonly environment: Environment;
  readonly audience: Audience;
  /** The key that the caller sent; `undefined` in an open environment. */
  readonly key: string | undefined;
}

/** The flags that a principal may see. Throws `RequestError` if none are loaded. */
export function getView({ environment, audience }: Principal): View {
  return environment.requireSnapshot().views[audience];
}

/** Throws `RequestError` for a client key: it yields results only. */
export function requireServerKey({ audience }: Principal): void {
  if (audience !== 'server') {
    throw new RequestError('forbidden', 'this needs a server key.');
  }
}
