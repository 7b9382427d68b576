import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { describeInBrowser, insecureHost } from '../support/browser.ts';
import { startCollector } from '../support/collector.ts';
import { startGateway } from '../support/gateway.ts';
import { launchRelay } from '../support/process.ts';
import { flagFile } from '../support/relay.ts';
import { openApp } from '../support/web-provider.ts';

const fixed = {
  on: true,
  plan: {
    metadata: { owner: 'sales' },
    variants: { a: 'A', b: 'B', none: 'none' },
    targets: { a: ['a'], b: ['b'] },
    default: 'none',
  },
  theme: { variants: { dark: { shades: [1] } }, default: 'dark' },
  hidden: { client: false, default: 'on' },
  quiet: { track: false, default: 'on' },
};
const [a, b] = [{ targetingKey: 'a' }, { targetingKey: 'b' }];

describeInBrowser('the web provider', (open) => {
  let relay;
  let version = 0;
  beforeAll(async () => {
    relay = await launchRelay({
      files: { 'flags.json': flagFile({ ...fixed, version }) },
      options: {
        http: { sse: { heart_beat_interval: 0.5 } },
        environments: {
          web: {
            source: { type: 'file', path: 'flags.json' },
            keys: { client: ['web-key'] },
            public_rules: true,
          },
        },
      },
    });
  });
  afterAll(() => relay?.dispose());

  /** Raises the flag `version`, and waits until the relay serves it. */
  async function release(more = {}) {
    relay.folder.write(
      'flags.json',
      flagFile({ ...fixed, ...more, version: ++version }),
    );
    const served = () =>
      relay.evaluate('version', {}, { 'X-API-Key': 'web-key' });
    await expect.poll(served).toMatchObject({ value: version });
    return version;
  }

  async function setUp(host?) {
    const gateway = await startGateway(relay.url);
    const app = await openApp(
      open,
      { endpoint: gateway.url, apiKey: 'web-key' },
      host,
    );
    const streams = () => gateway.streams.size;
    const contexts = () =>
      gateway.requests
        .filter(({ method }) => method === 'POST')
        .map(({ body }) => JSON.parse(body).context);
    /** Holds answers back until the function that it returns is called. */
    const hold = (matches = () => true) => {
      let resume;
      const held = new Promise((resolve) => (resume = resolve));
      gateway.onAnswer = (_, request) => matches(request) && held;
      return resume;
    };
    return {
      ...app,
      gateway,
      streams,
      contexts,
      hold,
      version: () => app.value('version', -1),
    };
  }

  describe.each([{ inProcess: false }, { inProcess: true }])(
    'with %j',
    (mode) => {
      it('resolves each type, follows the context, and names changed flags', async () => {
        const app = await setUp();
        await app.start({ ...mode, overrides: { local: 'mine' } }, a);
        expect(await app.details('plan', '')).toEqual({
          flagKey: 'plan',
          value: 'A',
          variant: 'a',
          reason: 'TARGETING_MATCH',
          flagMetadata: { owner: 'sales' },
        });
        expect(await app.value('theme', {})).toEqual({ shades: [1] });
        expect(
          await app.run(
            `Object.isFrozen(client.getObjectValue('theme', {}).shades)`,
          ),
        ).toBe(true);
        expect(await app.value('local', '')).toBe('mine');
        expect(await app.details('on', 5)).toMatchObject({
          value: 5,
          errorCode: 'TYPE_MISMATCH',
        });
        for (let count = 0; count < 3; count++) {
          expect((await app.details('hidden', false)).errorCode).toBe(
            'FLAG_NOT_FOUND',
          );
        }
        expect(
          await app.run(
            `[all, any].map((gate) => gate(client, ['on', 'hidden']))`,
          ),
        ).toEqual([false, true]);

        await app.call('OpenFeature.setContext', b);
        expect(await app.value('plan', '')).toBe('B');
        await release();
        await expect
          .poll(app.events)
          .toEqual(['Ready', 'Reconciling', 'ContextChanged', ['version']]);
        expect(await app.version()).toBe(version);
        expect(app.gateway.requests.map(({ url }) => url).join()).not.toContain(
          'web-key',
        );
      });

      it('follows a schedule', async () => {
        const app = await setUp();
        await app.start(mode);
        const from = new Date(Date.now() + 1500).toISOString();
        await release({
          sale: {
            default: { schedule: [{ serve: 'off' }, { from, serve: 'on' }] },
          },
        });
        await expect.poll(() => app.value('sale', false)).toBe(true);
        await release();
      });

      it('opens the stream after a reload that gets a 304', async () => {
        const app = await setUp();
        await app.start({ ...mode, streaming: false });
        await app.restart({ ...mode, flagChangePollingIntervalMs: 0 });
        expect(app.gateway.statuses.slice(0, 2)).toEqual([200, 304]);
        await expect.poll(app.streams).toBe(1);
        await release();
        await expect.poll(app.version).toBe(version);
      });
    },
  );

  it('evaluates in the page with no request for a new context', async () => {
    const app = await setUp();
    await app.start({ inProcess: true, streaming: false }, a);
    await app.call('OpenFeature.setContext', b);
    expect([await app.value('plan', ''), app.gateway.statuses]).toEqual([
      'B',
      [200],
    ]);
  });

  it('ends with the last context when an earlier answer is slow', async () => {
    const app = await setUp();
    await app.start();
    const resume = app.hold(({ body }) => body.includes('"a"'));
    const slow = app.call('OpenFeature.setContext', a);
    await expect.poll(app.contexts).toContainEqual(a);
    expect(await app.value('plan', 'default')).toBe('default');
    await app.call('OpenFeature.setContext', b);
    resume();
    await slow;
    await release();
    await expect.poll(app.version).toBe(version);
    expect([await app.value('plan', ''), app.contexts().at(-1)]).toEqual([
      'B',
      b,
    ]);
    expect(await app.run('client.providerStatus')).toBe('READY');
  });

  it("keeps a user's results while their new attributes load", async () => {
    const app = await setUp();
    await app.start({}, a);
    const resume = app.hold();
    const changed = app.call('OpenFeature.setContext', { ...a, page: 2 });
    await expect.poll(app.contexts).toContainEqual({ ...a, page: 2 });
    expect(await app.value('plan', '')).toBe('A');
    resume();
    await changed;
  });

  it('serves stored results while the relay is down, to their context only', async () => {
    const app = await setUp();
    await app.start({}, { ...a, email: 'a@example.com' });
    expect(await app.run('JSON.stringify(localStorage)')).not.toMatch(
      /example|web-key/,
    );
    await app.gateway.close();
    await app.restart({}, { email: 'a@example.com', ...a });
    expect(await app.details('plan', '')).toMatchObject({
      value: 'A',
      reason: 'CACHED',
    });
    await expect.poll(app.events).toEqual(['Ready', 'Stale']);

    await app.call('OpenFeature.setContext', a);
    expect(await app.details('plan', 'default')).toMatchObject({
      value: 'default',
      errorCode: 'PROVIDER_NOT_READY',
    });
    expect((await app.events()).slice(2)).toEqual([
      'Reconciling',
      'ConfigurationChanged',
      'Error',
    ]);
    await app.gateway.reopen();
    await expect.poll(() => app.run('client.providerStatus')).toBe('READY');
    expect(await app.value('plan', '')).toBe('A');
  });

  it('says that its key was refused', async () => {
    const app = await setUp();
    expect(await app.start({ apiKey: 'wrong' })).toContain(
      'refused the API key (401)',
    );
    await app.call('OpenFeature.setContext', a);
    expect(app.contexts()).toHaveLength(1);
  });

  it('starts cache-first from storage, and then takes fresh results', async () => {
    const app = await setUp();
    await app.start({ streaming: false });
    await release();
    const resume = app.hold();
    await app.restart({ initialization: 'cache-first' });
    expect(await app.version()).toBe(version - 1);
    resume();
    await expect.poll(app.events).toEqual(['Ready', ['version']]);
    expect(await app.version()).toBe(version);
  });

  it('keeps fresh results for the next launch, or for activate()', async () => {
    const app = await setUp();
    const options = { initialization: 'next-launch' };
    await app.start(options);
    const fetchRelease = async () => {
      await release();
      expect(await app.run('provider.refresh()')).toBe(true);
      expect(await app.version()).toBe(version - 1);
    };
    await fetchRelease();
    await app.restart(options);
    expect(await app.version()).toBe(version);
    await fetchRelease();
    await app.run('provider.activate()');
    expect(await app.version()).toBe(version);
    expect(await app.events()).toEqual(['Ready', ['version']]);
  });

  it('is ready from bootstrap with no request, but not for another user', async () => {
    const app = await setUp();
    const bootstrap = {
      targetingKey: 'a',
      flags: [{ key: 'plan', value: 'early' }],
    };
    await app.start({ bootstrap, streaming: false });
    expect([await app.value('plan', ''), app.gateway.requests]).toEqual([
      'early',
      [],
    ]);
    await app.run('provider.refresh()');
    expect(await app.value('plan', '')).toBe('A');
    await app.restart({ bootstrap }, b);
    expect(await app.value('plan', '')).toBe('B');

    await app.restart({ bootstrap }, a);
    await app.call('OpenFeature.setContext', {});
    expect(await app.value('plan', '')).toBe('none');
  });

  it('holds a frozen value from its first reading', async () => {
    const app = await setUp();
    await app.start(
      { freeze: { '*': 'until-launch', version: 'until-foreground' } },
      a,
    );
    await release();
    await app.run('provider.refresh()');
    const read = async () => [await app.version(), await app.value('plan', '')];
    expect(await read()).toEqual([version, 'A']);
    await release();
    await app.call('OpenFeature.setContext', b);
    expect(await read()).toEqual([version - 1, 'A']);
    await app.run('events.length = 0; setHidden(true); setHidden(false)');
    expect(await read()).toEqual([version, 'A']);
    await app.run(`provider.unfreeze('plan')`);
    expect(await read()).toEqual([version, 'B']);
    expect(await app.events()).toEqual([['version'], ['plan']]);
  });

  it('gives a context without a targeting key the same one on each load', async () => {
    const app = await setUp();
    await app.start({ streaming: false });
    await app.restart({ streaming: false });
    await app.restart({ streaming: false, stableId: false });
    const [first, ...others] = app.contexts();
    expect(first.targetingKey).toMatch(/^[\w-]{16}$/);
    expect(others).toEqual([first, {}]);
  });

  it('closes the stream while hidden, and catches up in the foreground', async () => {
    const app = await setUp();
    await app.start();
    await expect.poll(app.streams).toBe(1);
    await app.run('setHidden(true)');
    await expect.poll(app.streams).toBe(0);
    await release();
    await app.run('setHidden(false)');
    await expect.poll(app.version).toBe(version);
    await expect.poll(app.streams).toBe(1);
  });

  it('fetches again when the network comes back', async () => {
    const app = await setUp();
    await app.start({ streaming: false });
    await app.page.context().setOffline(true);
    await release();
    await app.page.context().setOffline(false);
    await expect.poll(app.version).toBe(version);
  });

  it('reconnects and catches up when the stream goes silent', async () => {
    const app = await setUp();
    await app.start({ flagChangePollingIntervalMs: 0 });
    await expect.poll(() => app.gateway.statuses).toEqual([200, 304]);
    app.gateway.stall();
    await release();
    await expect.poll(app.version).toBe(version);
  });

  it('works on plain HTTP, without crypto.subtle or storage', async () => {
    const app = await setUp(insecureHost);
    const collector = await startCollector();
    await app.run(`for (const name of ['localStorage', 'sessionStorage'])
      Object.defineProperty(window, name, { get() { throw new Error('denied'); } })`);
    expect(await app.run('crypto.subtle')).toBeUndefined();
    await app.start({
      dataCollector: { baseUrl: collector.url, collectIntervalMs: 20 },
    });
    expect(await app.value('on', false)).toBe(true);
    await expect
      .poll(() => collector.events)
      .toMatchObject([{ key: 'on', userKey: app.contexts()[0].targetingKey }]);
  });

  it('sends an exposure once per flag, variant and user in a session', async () => {
    const app = await setUp();
    const collector = await startCollector();
    const options = { dataCollector: { baseUrl: collector.url } };
    await app.start(options, a);
    await app.value('version', 0);
    await app.value('version', 0);
    await app.value('absent', 0);
    await app.run('OpenFeature.close()');
    await app.restart({ ...options, inProcess: true }, a);
    await app.value('version', 0);
    await app.value('quiet', false);
    await release();
    await app.run('provider.refresh()');
    await app.value('version', 0);
    await app.call('OpenFeature.setContext', b);
    await app.value('version', 0);
    await app.run('OpenFeature.close()');
    expect(
      collector.events.map(({ key, userKey, value, source }) => [
        key,
        userKey,
        value,
        source,
      ]),
    ).toEqual([
      ['version', 'a', version - 1, 'PROVIDER_CACHE'],
      ['version', 'a', version, 'INPROCESS'],
      ['version', 'b', version, 'INPROCESS'],
    ]);
  });

  it('sends its events as the page closes, with no preflight', async () => {
    const app = await setUp();
    const collector = await startCollector();
    await app.start({ dataCollector: { baseUrl: collector.url } }, a);
    await app.value('on', false);
    await app.call('client.track', 'purchase', { value: 5 });
    await app.page.goto('about:blank');
    await expect
      .poll(() => collector.batches[0])
      .toMatchObject({
        apiKey: 'web-key',
        events: [
          { key: 'on' },
          { key: 'purchase', userKey: 'a', trackingEventDetails: { value: 5 } },
        ],
      });
    expect(collector.requests[0]).toMatchObject({
      method: 'POST',
      headers: { 'content-type': 'text/plain' },
    });
  });

  it('has a panel that shows origins, and sets overrides that last', async () => {
    const app = await setUp();
    const { page } = app;
    await app.start({ overrides: { '<b>': 1 } }, a);
    await app.run('void showDebugPanel(provider)');
    const row = (key) =>
      page
        .getByRole('listitem')
        .filter({ has: page.getByText(key, { exact: true }) });
    expect(await row('plan').innerText()).toMatch(
      /relay\s+a · TARGETING_MATCH/,
    );
    expect(await row('<b>').innerText()).toContain('override');

    await page.getByRole('switch', { name: 'on', exact: true }).click();
    const number = page.getByRole('textbox', { name: 'version' });
    await number.fill('many');
    await number.press('Enter');
    expect(await app.version()).toBe(version);
    await number.fill('99');
    await number.press('Enter');
    expect(await app.events()).toEqual(['Ready', ['on'], ['version']]);

    await app.restart({}, a);
    await app.run('window.hide = showDebugPanel(provider); 0');
    expect([await app.value('on', true), await app.version()]).toEqual([
      false,
      99,
    ]);
    await page.getByRole('button', { name: 'Reset on' }).click();
    expect(await app.value('on', false)).toBe(true);
    await page.getByRole('searchbox').fill('VERS');
    expect(await page.getByRole('listitem').count()).toBe(1);
    expect(await app.run(`localStorage['flagrelay:v1:overrides']`)).toBe(
      '{"version":99}',
    );
    await app.run('hide()');
    expect(await page.getByRole('searchbox').count()).toBe(0);
  });
});
