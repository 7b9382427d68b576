import type { Relay } from '../app/relay.ts';
import type { Options } from '../options/schema.ts';
import { localAuthority } from '../server/listen.ts';
import { plural, table } from './output.ts';

/** What `flagrelay serve PATH` prints: where it is, and a request to try. */
export function banner(
  path: string,
  relay: Relay,
  options: Options,
  oneTimeKey: string,
): string[] {
  const at = (port: number): string => localAuthority(options.host, port);
  const { http, grpc, diag } = relay.ports;
  const [environment] = relay.registry.environments;
  const count = environment?.current?.flags.keys.length ?? 0;
  const url = http
    ? `${options.tls.enabled ? 'https' : 'http'}://${at(http)}`
    : '';
  // A key from the options is a secret that must not be printed.
  const signIn = options.admin.keys.includes(oneTimeKey)
    ? `#key=${oneTimeKey}`
    : '';
  const hasConsole = url !== '' && options.admin.keys.length > 0;
  const addresses = [
    ...(url ? [['  HTTP', url]] : []),
    ...(grpc ? [['  gRPC', at(grpc)]] : []),
    ...(hasConsole ? [['  Console', `${url}/console/${signIn}`]] : []),
    ...(diag ? [['  Status', `http://${at(diag)}/status`]] : []),
  ];
  const key = environment?.options.keys ? ' -H "X-API-Key: $API_KEY"' : '';
  const trial = `  curl ${url}/ofrep/v1/evaluate/flags${key} -d '{"context":{"targetingKey":"user-1"}}'`;
  return [
    '',
    `Serving ${plural(count, 'flag')} from ${path}. Edits apply when you save.`,
    '',
    ...table(addresses),
    ...(url ? ['', 'Try it:', '', trial] : []),
    '',
  ];
}
