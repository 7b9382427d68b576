import { describe, expect, it } from 'vitest';
import { defaultDocumentLimits as limits } from '../documents/syntax.ts';
import { sourceSchema } from '../sources/table.ts';
import { configcatEncoding } from '../vendors/configcat/cache-entry.ts';
import { buildCacheKey } from './cache-key.ts';
import { flagrelayEncoding, compileStored } from './encoding.ts';

const read = (stored, encoding) =>
  compileStored(Buffer.from(stored), encoding, limits);

describe("Flagrelay's encoding", () => {
  const header =
    '{"version":1,"format":"flagrelay","etag":"\\"a\\"","fetchedAt":1798000000000,"defaultContext":{"region":"eu"}}';
  const text = '{"flagrelay":1,\n"flags":{"grüße":true}}';
  const stored = `${header}\n${text}`;

  it('reads and writes version 1', async () => {
    const { snapshot, flags } = await read(stored, flagrelayEncoding);
    expect(snapshot).toEqual({
      format: 'flagrelay',
      etag: '"a"',
      fetchedAt: 1798000000000,
      defaultContext: { region: 'eu' },
      text,
    });
    expect(flags.evaluate('grüße').value).toBe(true);
    expect(flagrelayEncoding.encode(snapshot)).toBe(stored);
  });

  it.each([
    [
      stored.replace('"version":1', '"version":2'),
      'it has version 2, and this relay reads 1',
    ],
    [text, 'it has no header'],
    [stored.replace('1798000000000', '1e300'), 'its header is not valid'],
    [stored.replace('\\"a', '\\r\\nSet-Cookie: a'), 'its header is not valid'],
    [`${header}\n[]`, 'its document:1:1'],
  ])('refuses what it cannot use: %#', async (bytes, cause) => {
    await expect(read(bytes, flagrelayEncoding)).rejects.toThrow(cause);
  });

  it('refuses every truncation', async () => {
    for (let length = 0; length < stored.length; length++) {
      await expect(
        read(stored.slice(0, length), flagrelayEncoding),
      ).rejects.toThrow();
    }
  });
});

describe("ConfigCat's encoding", () => {
  const text = '{"f":{\n"on":{"t":0,"v":{"b":true}}}}';

  it('reads and writes version v2', async () => {
    const stored = `1686756435844\nW/"test-etag"\n${text}`;
    const { snapshot, flags } = await read(stored, configcatEncoding);
    expect(snapshot).toEqual({
      format: 'configcat',
      etag: 'W/"test-etag"',
      fetchedAt: 1686756435844,
      text,
    });
    expect(flags.evaluate('on').value).toBe(true);
    expect(configcatEncoding.encode(snapshot)).toBe(stored);
  });

  it('makes up the ETag that an SDK left out', async () => {
    expect(
      (await read(`1\n\n${text}`, configcatEncoding)).snapshot.etag,
    ).toMatch(/^"\w+"$/);
  });

  it.each(['', text, `soon\netag\n${text}`, '1686756435844\n\n'])(
    'refuses %j',
    async (stored) => {
      await expect(read(stored, configcatEncoding)).rejects.toThrow();
    },
  );
});

describe('a cache key', () => {
  const keyOf = (source, id = 'shop') => buildCacheKey(id, source);
  const http = (url, more = {}) => keyOf({ type: 'http', url, ...more });
  const plain = http('https://flags.example/a.json?stage=live');

  it("is that of ConfigCat's SDKs for a ConfigCat source", () => {
    const key = 'configcat-sdk-1/TEST_KEY-0123456789012/1234567890123456789012';
    expect(keyOf({ type: 'configcat', key })).toBe(
      'f83ba5d45bceb4bb704410f51b704fb6dfa19942',
    );
  });

  it('stays as version 1 made it', () => {
    expect(plain).toBe('flagrelay:v1:shop:1470100c8a903275678e138e');
  });

  it('does not change with credentials', () => {
    expect([
      http('https://me:pw@flags.example/a.json?stage=live'),
      http('https://flags.example/a.json?private_token=1&stage=live'),
      http(
        'https://flags.example/a.json?stage=live&X-Amz-Date=1&X-Amz-Signature=2',
      ),
      http('https://flags.example/a.json?stage=live', {
        key: 'k',
        headers: { a: 'b' },
      }),
    ]).toEqual([plain, plain, plain, plain]);
    expect(
      keyOf(sourceSchema.parse({ type: 'git', url: 'me@host:flags.git' })),
    ).toBe(
      keyOf(sourceSchema.parse({ type: 'git', url: 'you@host:flags.git' })),
    );
  });

  it('changes with the environment and with where its source points', () => {
    const git = {
      type: 'git',
      url: 'ssh://host/flags.git',
      ref: 'main',
      path: 'a',
    };
    const keys = [
      plain,
      http('https://flags.example/a.json?stage=test'),
      http('https://flags.example/b.json?stage=live'),
      http('https://flags.example:8443/a.json?stage=live'),
      keyOf(git),
      keyOf(git, 'other'),
      keyOf({ ...git, ref: 'next' }),
      keyOf({ ...git, path: 'b' }),
    ];
    expect(new Set(keys).size).toBe(keys.length);
  });
});
