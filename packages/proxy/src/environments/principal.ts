import { Refusal } from '../request-error.ts';
import type { Environment } from './environment.ts';
import type { Audience, View } from './view.ts';

/** The caller's authorization for an environment. */
export interface Grant {
  readonly environment: Environment;
  readonly audience: Audience;
  /** The key that the caller sent; `undefined` in an open environment. */
  readonly key: string | undefined;
}

/** The flags that a grant may see. Refuses the request if none are loaded. */
export function viewOf({ environment, audience }: Grant): View {
  return environment.ready().views[audience];
}

/** Throws `Refusal` for a client key: it yields results only. */
export function requireServerKey({ audience }: Grant): void {
  if (audience !== 'server') {
    throw new Refusal('forbidden', 'this needs a server key.');
  }
}
