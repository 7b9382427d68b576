// What every source promises. A new type needs an upstream here.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { environment, state } from '../../../../test/support/flagsmith.ts';
import { createRepository, plainGit } from '../../../../test/support/git.ts';
import {
  flagFile,
  startUpstream,
  temporaryFolder,
} from '../../../../test/support/relay.ts';
import { documentResponder } from '../../../../test/support/upstream.ts';
import { limitsSchema } from '../options/limits.ts';
import { Outbound } from '../outbound/outbound.ts';
import { buildCacheKey } from '../sync/cache-key.ts';
import { compileSnapshot } from '../sync/compile.ts';
import { fingerprintCredential } from '../sync/credential.ts';
import { findSourceDescriptor, sourceSchema, sourceTypes } from './table.ts';

interface Upstream {
  options?: object;
  context?: object;
  /** Gives the flag `f1` this value. It starts as "one". */
  set(value: string): unknown;
  /** Replaces the document with JSON that holds no flags. */
  corrupt(): unknown;
  /** Starts an outage. */
  fail(): unknown;
}

const secret = 'a-secret-of-the-upstream';
const own = (value: string) => flagFile({ f1: value });

/** A server that answers every path with the document. */
async function serve(
  build: (value: string) => object,
  buildOptions: (url: string) => object,
  corrupt: unknown = [],
): Promise<Upstream> {
  const upstream = await startUpstream(documentResponder(build('one')));
  return {
    options: buildOptions(upstream.url),
    set: (value) => upstream.serve(build(value)),
    corrupt: () => upstream.serve(corrupt),
    fail: () =>
      upstream.respondWith((_, response) => response.writeHead(403).end()),
  };
}

const withUrl = (url: string) => ({ url, key: secret });
const withBaseUrl = (base_url: string) => ({ base_url, key: secret });

const upstreams: Record<string, () => Upstream | Promise<Upstream>> = {
  file() {
    const folder = temporaryFolder({ 'flags.json': own('one') });
    const path = join(folder.path, 'flags.json');
    return {
      options: { path, quiet_period: 0 },
      set: (value) => folder.write('flags.json', own(value)),
      corrupt: () => folder.write('flags.json', []),
      fail: () => rmSync(path),
    };
  },
  git() {
    for (const entry of Object.entries(plainGit)) vi.stubEnv(...entry);
    onTestFinished(() => void vi.unstubAllEnvs());
    const repository = createRepository({ 'flags.json': own('one') });
    return {
      options: { url: repository.path, path: 'flags.json' },
      set: (value) => repository.commit({ 'flags.json': own(value) }),
      corrupt: () => repository.commit({ 'flags.json': [] }),
      fail: repository.remove,
    };
  },
  store() {
    let version;
    const write = (document) => (version = { document, history: [{}] });
    write(own('one'));
    const stored = {
      entry: { key: 'key', watch() {} },
      read: async () => version,
    };
    return {
      context: { openStoredFlags: () => stored },
      set: (value) => write(own(value)),
      corrupt: () => write([]),
      fail: () => (stored.read = () => Promise.reject(new Error('it is down'))),
    };
  },
  http: () =>
    serve(own, (url) => ({ url, headers: { authorization: secret } })),
  relay: () =>
    serve((value) => ({ format: 'flagrelay', document: own(value) }), withUrl, {
      format: 'flagrelay',
      document: [],
    }),
  configcat: () =>
    serve((s) => ({ f: { f1: { t: 1, v: { s } } } }), withBaseUrl),
  launchdarkly: () =>
    serve(
      (value) => ({ flags: { f1: { variations: [value], offVariation: 0 } } }),
      withBaseUrl,
    ),
  flagsmith: () =>
    serve(
      (value) => environment([state('f1', 1, { feature_state_value: value })]),
      withBaseUrl,
    ),
  goff: () =>
    serve(
      (a) => ({
        flags: { f1: { variations: { a }, defaultRule: { variation: 'a' } } },
      }),
      withUrl,
    ),
};

async function open(type: string) {
  const upstream = await upstreams[type]();
  const options = sourceSchema.parse({ type, ...upstream.options });
  const outbound = new Outbound({ timeoutMs: 20_000, maxBytes: 100_000 });
  const stopped = new AbortController();
  onTestFinished(() => (stopped.abort(), outbound.close()));
  const source = findSourceDescriptor(options).create(options, {
    limits: limitsSchema.parse({}),
    outbound,
    log: pino({ enabled: false }),
    ...upstream.context,
  });
  async function poll(held?) {
    const fetched = await source.fetch(held?.snapshot, stopped.signal);
    if (!fetched) return undefined;
    const { parsed, etag, format } = fetched;
    return compileSnapshot(parsed, { etag, format });
  }
  return { upstream, options, poll };
}

const readValue = ({ flags }) =>
  flags.evaluate('f1', { targetingKey: 'a' }).value;

it('covers every type in the table', () => {
  const types = sourceTypes.map(({ type }) => type);
  expect(Object.keys(upstreams).sort()).toEqual(types.toSorted());
  expect(sourceTypes.map(({ options }) => options.shape.type.value)).toEqual(
    types,
  );
});

describe.each(sourceTypes.map(({ type }) => type))('the %s source', (type) => {
  it('gives a document, and then nothing until that changes', async () => {
    const { upstream, poll } = await open(type);
    const first = await poll();
    expect(readValue(first)).toBe('one');
    expect(await poll(first)).toBeUndefined();
    upstream.set('two');
    const second = await poll(first);
    expect(readValue(second)).toBe('two');
    expect(second.snapshot.etag).not.toBe(first.snapshot.etag);
    expect(await poll(second)).toBeUndefined();
  });

  it('gives a document again to a caller that did not take it', async () => {
    const { upstream, poll } = await open(type);
    const first = await poll();
    upstream.set('two');
    await poll(first);
    expect(readValue(await poll(first))).toBe('two');
    expect(readValue(await poll())).toBe('two');
  });

  it('never calls a broken document unchanged, and recovers from it', async () => {
    const { upstream, poll } = await open(type);
    const first = await poll();
    upstream.corrupt();
    await expect(poll(first)).rejects.toHaveProperty('problems.0.file');
    await expect(poll(first)).rejects.toHaveProperty('problems.0.file');
    upstream.set('two');
    expect(readValue(await poll(first))).toBe('two');
  });

  it('throws in an outage, without its secret', async () => {
    const { upstream, poll } = await open(type);
    const first = await poll();
    upstream.fail();
    const error = await poll(first).catch((error) => error);
    expect(error).toBeInstanceOf(Error);
    expect(error.message).not.toContain(secret);
  });

  it('tells two secrets apart, and keeps them out of its identity', async () => {
    const { options } = await open(type);
    const text = JSON.stringify(options);
    const rotated = JSON.parse(text.replaceAll(secret, 'another'));
    const [before, after] = [options, rotated].map((source) => {
      const key = buildCacheKey('shop', source);
      return `${key} ${fingerprintCredential(source, key)}`;
    });
    expect(before !== after).toBe(text.includes(secret));
    const identity = findSourceDescriptor(options).identity(options);
    expect(JSON.stringify(identity) + before).not.toContain(secret);
  });
});
