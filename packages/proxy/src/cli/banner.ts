import { localAuthority } from '../listeners/listen.ts';
import type { Options } from '../options/schema.ts';
import type { Relay } from '../relay.ts';
import { plural, table } from './output.ts';

/** What `flagrelay serve PATH` prints: where it is, and a request to try. */
export function banner(path: string, relay: Relay, options: Options): string[] {
  const at = (port: number): string => localAuthority(options.host, port);
  const { http, grpc, diag } = relay.ports;
  const [environment] = relay.registry.environments;
  const count = environment?.current?.flags.keys.length ?? 0;
  const url = http
    ? `${options.tls.enabled ? 'https' : 'http'}://${at(http)}`
    : '';
  const addresses = [
    ...(url ? [['  HTTP', url]] : []),
    ...(grpc ? [['  gRPC', at(grpc)]] : []),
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
