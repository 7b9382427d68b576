import { once } from 'node:events';
import { isIPv6, type Server } from 'node:net';
import { InputError } from '../documents/input-error.ts';
import { getErrorCode, getErrorMessage } from '../errors.ts';

/** One of the relay's servers, once it listens. */
export interface Listener {
  readonly port: number;
  /** Stops listening, and cuts off what is still open when `deadline` aborts. */
  close(deadline: AbortSignal): Promise<void>;
}

export interface Address {
  readonly host: string | undefined;
  readonly port: number;
  /** The section of the options that sets the port. */
  readonly section: string;
}

const causes = new Map([
  ['EADDRINUSE', 'it is in use'],
  ['EACCES', 'permission is denied'],
  ['EADDRNOTAVAIL', 'the host is no address of this machine'],
  ['ENOTFOUND', 'the host is not known'],
]);

/** Listens, and gives the port. Throws `InputError`, naming the option to change. */
export async function listen(
  server: Server,
  { host, port, section }: Address,
): Promise<number> {
  try {
    // Thousands of streams reconnect at once when a neighbour stops.
    await once(server.listen({ host, port, backlog: 4096 }), 'listening');
  } catch (error) {
    const cause =
      causes.get(getErrorCode(error) ?? '') ?? getErrorMessage(error);
    throw new InputError({
      message: `cannot listen on port ${port} of ${host ?? 'all interfaces'}: ${cause}. Change host or ${section}.port (FLAGRELAY_${section.toUpperCase()}_PORT).`,
    });
  }
  const address = server.address();
  return typeof address === 'object' && address ? address.port : port;
}

/** The address at which this machine reaches a listener. */
export function localAuthority(host: string | undefined, port: number): string {
  const name =
    !host || host === '0.0.0.0' || host === '::' ? 'localhost' : host;
  return `${isIPv6(name) ? `[${name}]` : name}:${port}`;
}
