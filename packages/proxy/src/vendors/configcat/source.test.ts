import { pino } from 'pino';
import { expect, it } from 'vitest';
import { defaultDocumentLimits as limits } from '../../documents/syntax.ts';
import { configcatSource } from './source.ts';

const global = 'https://cdn-global.configcat.com';
const eu = 'https://cdn-eu.configcat.com';
const { signal } = new AbortController();
const flags = { a: { t: 0, v: { b: true } } };

/** A source whose requests are answered here, and never reach a network. */
function standIn(data_governance, configs) {
  const asked = [];
  const warnings = [];
  const outbound = {
    async request(url) {
      const { origin } = new URL(url);
      asked.push(origin);
      const body = Buffer.from(JSON.stringify(configs[origin]));
      return { status: 200, body, header: () => undefined };
    },
  };
  const log = pino({}, { write: (line) => warnings.push(line) });
  const source = configcatSource.create(
    { type: 'configcat', key: 'key', data_governance },
    { outbound, limits, log },
  );
  const poll = async () =>
    Object.keys((await source.fetch(undefined, signal)).parsed.value.f);
  return { poll, asked, warnings };
}

it.each([
  ['global', global],
  ['eu', eu],
])('asks the %s CDN, and stays where the config belongs', async (name, u) => {
  const { poll, asked } = standIn(name, { [u]: { p: { u, r: 0 }, f: flags } });
  expect([await poll(), await poll()]).toEqual([['a'], ['a']]);
  expect(asked).toEqual([u, u]);
});

it('uses a config that only prefers another CDN, and asks that one next', async () => {
  const config = { p: { u: global, r: 0 }, f: flags };
  const { poll, asked } = standIn('eu', { [eu]: config, [global]: config });
  expect(await poll()).toEqual(['a']);
  expect(asked).toEqual([eu]);
  await poll();
  expect(asked).toEqual([eu, global]);
});

it('follows a redirect at once, remembers it, and warns once', async () => {
  const { poll, asked, warnings } = standIn('global', {
    [global]: { p: { u: eu, r: 1 } },
    [eu]: { p: { u: eu, r: 0 }, f: flags },
  });
  expect([await poll(), await poll()]).toEqual([['a'], ['a']]);
  expect(asked).toEqual([global, eu, eu]);
  expect(warnings).toEqual([expect.stringContaining('data_governance')]);
});
