import { expect, it } from 'vitest';
import { sourceSchema } from '../sources/table.ts';
import { buildCacheKey } from './cache-key.ts';
import { fingerprintCredential } from './credential.ts';

const url = 'https://me:pw@flags.example/a/?token=t&stage=live';

// Running nodes and stored files know these. Another value orphans what they hold.
it.each([
  [
    { type: 'file', path: '/flags.yml', format: 'flagd' },
    'flagrelay:v1:shop:338188c66e65b217ca31913a',
    'none',
  ],
  [
    { type: 'http', url, headers: { B: '1', a: '2' } },
    'flagrelay:v1:shop:f3ede41fce726980f63afbd1',
    'b9302a32700e3c8a186888bd',
  ],
  [
    { type: 'git', url: 'me@host:flags.git', ref: 'main', format: 'goff' },
    'flagrelay:v1:shop:6ed45689b59aaaebdd839e8f',
    '661fa8f202746cb46a255741',
  ],
  [
    { type: 'configcat', key: 'k', base_url: url },
    '691a4448de2418a8e57f02e21038a05cc66588e5',
    'none',
  ],
  [
    { type: 'launchdarkly', key: 'k', base_url: url, format: 'launchdarkly' },
    'flagrelay:v1:shop:d8994d3e330c6611db90fb11',
    '623678af38b7bdfc64a28071',
  ],
  [
    { type: 'flagsmith', key: 'k' },
    'flagrelay:v1:shop:b38961b42c74262809be5beb',
    'd4b44ec5980682fdabfee298',
  ],
  [
    { type: 'relay', url, key: 'k' },
    'flagrelay:v1:shop:0c00c7121e4d8a1776b1db3a',
    'fad157383eee656af7281875',
  ],
  [
    { type: 'goff', url: 'https://flags.example' },
    'flagrelay:v1:shop:4abf8a717931c7434768c0fb',
    'none',
  ],
  [{ type: 'store' }, 'flagrelay:v1:shop:1a06a1a47cf817fc14cb8e98', 'none'],
])(
  'keeps the cache key and the credential mark of %j',
  (written, key, mark) => {
    const source = sourceSchema.parse(written);
    expect(buildCacheKey('shop', source)).toBe(key);
    expect(fingerprintCredential(source, key) ?? 'none').toBe(mark);
  },
);
