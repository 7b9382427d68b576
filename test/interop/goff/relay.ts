import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startRelay } from '../../support/relay.ts';

const flags = readFileSync(new URL('flags.yml', import.meta.url), 'utf8');

/** A relay that serves flags.yml, for one test. */
export async function serveGoffFlags(options: object = {}) {
  const source = { type: 'file', path: 'flags.yml' };
  const keys = { server: ['server-key'], client: ['web-key'] };
  const relay = await startRelay({
    files: { 'flags.yml': flags },
    options: { ...options, environments: { default: { source, keys } } },
  });
  const greetWith = (greeting: string) =>
    relay.folder.write('flags.yml', flags.replace('hello', greeting));
  return { ...relay, greetWith };
}

/** The same, with a way to read the events that it has exported. */
export async function serveAndCollect() {
  const exporters = [{ type: 'file', path: 'events', flush_interval: 0.05 }];
  const relay = await serveGoffFlags({ events: { exporters } });
  const folder = join(relay.folder.path, 'events');
  const events = () =>
    (existsSync(folder) ? readdirSync(folder) : [])
      .flatMap(
        (name) => readFileSync(join(folder, name), 'utf8').match(/.+\n/g) ?? [],
      )
      .map((line) => JSON.parse(line));
  return { ...relay, events };
}
