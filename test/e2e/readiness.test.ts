import { describe, expect, it } from 'vitest';
import { flagFile, startRelay, startUpstream } from '../support/relay.ts';

const document = flagFile({ a: 1, broken: { default: 'nonsense' } });

describe('/readyz?require=any', () => {
  /** Each environment's first fetch hangs until the test answers it. */
  async function start(ids: string[], options = {}) {
    const pending = new Map();
    const upstream = await startUpstream(({ url }, response) =>
      pending.set(url, response),
    );
    const environments = Object.fromEntries(
      ids.map((id) => [
        id,
        { source: { type: 'http', url: `${upstream.url}/${id}` } },
      ]),
    );
    const limits = { upstream_timeout: 3600 };
    const relay = await startRelay({
      options: { ...options, limits, environments },
    });
    return {
      ...relay,
      async answer(id: string, status: number) {
        await expect.poll(() => pending.has(`/${id}`)).toBe(true);
        pending.get(`/${id}`).writeHead(status).end(JSON.stringify(document));
        await expect
          .poll(async () => (await relay.status()).sdks[id].source.status)
          .not.toBe('initializing');
      },
      async probe(query = '?require=any') {
        const response = await fetch(`${relay.diagUrl}/readyz${query}`);
        return { code: response.status, ...(await response.json()) };
      },
    };
  }
  const loading = (...waitingFor: string[]) => ({
    code: 503,
    status: 'loading',
    waitingFor,
  });

  it('waits for every first load to end, and fails again while stopping', async () => {
    const relay = await start(['good', 'revoked'], {
      shutdown: { delay: 3600 },
    });
    await relay.answer('good', 200);
    expect(await relay.probe()).toEqual(loading('revoked'));
    await relay.answer('revoked', 401);
    expect(await relay.probe()).toEqual({ code: 200, status: 'ready' });
    expect(await relay.probe('')).toEqual(loading('revoked'));
    relay.child.kill('SIGTERM');
    await expect.poll(relay.probe).toEqual({ code: 503, status: 'stopping' });
  });

  it('needs one environment with flags, and refuses any other value', async () => {
    const relay = await start(['revoked']);
    await relay.answer('revoked', 401);
    expect(await relay.probe()).toEqual(loading('revoked'));
    for (const value of ['', 'all', 'any&require=any']) {
      expect(await relay.probe(`?require=${value}`)).toMatchObject({
        code: 400,
        error: expect.stringContaining('"any"'),
      });
    }
  });
});
