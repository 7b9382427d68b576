import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  base64url,
  calculateJwkThumbprint,
  createLocalJWKSet,
  exportJWK,
  FlattenedSign,
  flattenedVerify,
  generateKeyPair,
} from 'jose';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startGateway } from '../support/gateway.ts';
import {
  flagFile,
  launchRelay,
  startUpstream,
  temporaryFolder,
} from '../support/relay.ts';
import { startProvider } from '../support/server-provider.ts';
import { signingSetup } from '../support/signing.ts';

let relay;
let publicKeys;
beforeAll(async () => {
  relay = await launchRelay(signingSetup());
  publicKeys = await (await relay.get('/.well-known/jwks.json')).json();
});
afterAll(() => relay.dispose());

describe('a relay with a signing key', () => {
  it('signs bulk and configuration answers so that jose verifies them', async () => {
    const headers = { 'X-API-Key': 'key' };
    for (const response of [
      await relay.get('/v1/flag/configuration', headers),
      await relay.post('/ofrep/v1/evaluate/flags', {}, headers),
    ]) {
      const [header, detached, signature] = response.headers
        .get('x-flagrelay-signature')
        .split('.');
      const payload = base64url.encode(await response.text());
      const { protectedHeader } = await flattenedVerify(
        { protected: header, payload, signature },
        createLocalJWKSet(publicKeys),
      );
      expect(detached).toBe('');
      expect(protectedHeader).toMatchObject({
        alg: 'ES256',
        kid: await calculateJwkThumbprint(publicKeys.keys[0]),
        iat: expect.closeTo(Date.now() / 1000, -2),
        environment: 'live',
      });
    }
    expect(publicKeys.keys[0]).not.toHaveProperty('d');
  });
});

describe('a server provider with publicKeys', () => {
  async function start(options = {}) {
    const gateway = await startGateway(relay.url);
    const connect = () =>
      startProvider({
        endpoint: gateway.url,
        apiKey: 'key',
        publicKeys,
        streaming: false,
        flagChangePollingIntervalMs: 20,
        ...options,
      });
    return { gateway, connect };
  }

  const change = (answer) => (answer.body = answer.body.replace('10', '0'));
  const faults = {
    'not from publicKeys': { onAnswer: change },
    'no signature': {
      onAnswer: ({ headers }) => delete headers['x-flagrelay-signature'],
    },
    'for another key': {
      onRequest: (request) => (request.url = `/env/test${request.url}`),
    },
    'for another nonce': {
      onRequest: ({ headers }) => delete headers['x-flagrelay-nonce'],
    },
  };

  it.each(Object.keys(faults))(
    'keeps its flags when an answer is refused: %s',
    async (why) => {
      const { gateway, connect } = await start();
      const { client, states, warnings } = await connect();
      await expect.poll(() => gateway.statuses).toContain(304);
      expect(states).toEqual(['Ready']);
      const { onRequest, onAnswer } = faults[why];
      gateway.onAnswer = (answer) => onAnswer?.(answer);
      gateway.onRequest = (request) => {
        delete request.headers['if-none-match'];
        onRequest?.(request);
      };
      await expect.poll(() => warnings.join()).toContain(why);
      expect(await client.getNumberValue('price', -1)).toBe(10);
      await expect.poll(() => states).toEqual(['Ready', 'Stale']);
    },
  );

  it.each([200, 304])(
    'refuses a recorded %i that is played again',
    async (status) => {
      const { gateway, connect } = await start();
      let recorded;
      gateway.onAnswer = (answer) => {
        if (answer.status === status) recorded ??= { ...answer };
        Object.assign(answer, recorded);
      };
      const { warnings } = await connect();
      await expect.poll(() => warnings.join()).toContain('for another nonce');
    },
  );

  it('refuses a 304 for a version that it does not hold', async () => {
    const { gateway, connect } = await start({
      environment: 'test',
      apiKey: undefined,
    });
    const { warnings } = await connect();
    // Withholds the new version, and then claims to hold it.
    gateway.onAnswer = (answer) => {
      if (answer.status !== 200) return;
      const { etag } = answer.headers;
      gateway.onRequest = ({ headers }) => (headers['if-none-match'] = etag);
      answer.status = 500;
    };
    relay.folder.write('test.json', flagFile({ price: 0, added: 1 }));
    await expect.poll(() => warnings.join()).toContain('for another etag');
  });

  it('tells open environments apart by their ids', async () => {
    const { gateway, connect } = await start({ environment: 'other' });
    gateway.onRequest = (request) =>
      (request.url = request.url.replace('other', 'test'));
    expect((await connect()).failure).toContain('for another environment');
  });

  it('verifies each remote result', async () => {
    const { gateway, connect } = await start({
      evaluationType: 'remote',
      flagChangePollingIntervalMs: 0,
    });
    const { client } = await connect();
    const price = () =>
      client.getNumberDetails('price', -1, { targetingKey: 'a' });
    expect((await price()).value).toBe(10);
    expect((await client.getNumberDetails('absent', 0)).errorCode).toBe(
      'FLAG_NOT_FOUND',
    );
    gateway.onRequest = (request) =>
      (request.url = request.url.replace('price', 'cheap'));
    expect((await price()).errorMessage).toContain('for another flag');
    gateway.onRequest = (request) => (request.body = '{}');
    expect((await price()).errorMessage).toContain('for another context');
  });

  it('verifies its cache file', async () => {
    const cacheFile = join(temporaryFolder().path, 'cache.json');
    const { gateway, connect } = await start({ cacheFile });
    await connect();
    await expect.poll(() => readFileSync(cacheFile, 'utf8')).toContain('price');
    await gateway.close();
    expect((await connect()).provider.evaluate('price').value).toBe(10);
    writeFileSync(
      cacheFile,
      readFileSync(cacheFile, 'utf8').replace(':10', ':0'),
    );
    const { failure, warnings } = await connect();
    expect(failure).toContain('cannot reach');
    expect(warnings[0]).toContain('not from publicKeys');
  });

  it('goes by iat where the signer echoes no nonce, and else by the nonce', async () => {
    const { privateKey, publicKey } = await generateKeyPair('ES256');
    const answerWith =
      (price, iat, echoes = false) =>
      async ({ headers }, response) => {
        const body = JSON.stringify({
          format: 'flagrelay',
          document: flagFile({ price }),
          defaultContext: {},
        });
        const nonce = echoes ? headers['x-flagrelay-nonce'] : undefined;
        const jws = await new FlattenedSign(Buffer.from(body))
          .setProtectedHeader({ alg: 'ES256', iat, nonce })
          .sign(privateKey);
        response.setHeader(
          'X-Flagrelay-Signature',
          `${jws.protected}..${jws.signature}`,
        );
        response.end(body);
      };
    const server = await startUpstream(answerWith(2, 2000));
    const { provider, warnings } = await startProvider({
      endpoint: server.url,
      publicKeys: { keys: [...publicKeys.keys, await exportJWK(publicKey)] },
      streaming: false,
      flagChangePollingIntervalMs: 20,
    });
    server.respondWith(answerWith(1, 1000));
    await expect.poll(() => warnings.join()).toContain('older than those held');
    expect(provider.evaluate('price').value).toBe(2);
    // A node whose clock is behind.
    server.respondWith(answerWith(3, 1000, true));
    await expect.poll(() => provider.evaluate('price').value).toBe(3);
  });
});
