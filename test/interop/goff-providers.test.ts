import { GoFeatureFlagProvider } from '@openfeature/go-feature-flag-provider';
import { OpenFeature } from '@openfeature/server-sdk';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { describeInBrowser, servePage } from '../support/browser.ts';
import { flagFile, serveDocument } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { serveAndCollect, serveGoffFlags } from './goff/relay.ts';
import { startPythonClient, type Question } from './questions.ts';
import { installPython, installTimeoutMs } from './toolchains.ts';

describeWith(
  { python3: findProgram('python3') },
  "GO Feature Flag's Python provider",
  () => {
    let python: string;
    beforeAll(
      async () => void (python = await installPython()),
      installTimeoutMs,
    );
    const greeting: Question = { key: 'greeting', type: 'string' };
    const checkout = (targetingKey: string, attributes = {}): Question => ({
      key: 'checkout',
      type: 'string',
      targetingKey,
      attributes,
    });

    it.each(['inprocess', 'remote'] as const)(
      'evaluates and follows edits: %s',
      async (mode) => {
        const relay = await serveGoffFlags();
        const client = startPythonClient(python, mode, relay.url, 'server-key');
        const answers = await client.ask([
          checkout('u1', { plan: 'pro' }),
          checkout('u1'),
          { key: 'launch', type: 'boolean' },
          { key: 'retired', type: 'boolean' },
          { key: 'absent', type: 'string' },
          greeting,
        ]);
        const metadata = { owner: 'shop', evaluatedRuleName: 'paying' };
        expect(answers).toMatchObject([
          { value: 'v2', reason: 'TARGETING_MATCH', metadata },
          { value: 'v1', variant: 'classic', reason: 'DEFAULT' },
          { value: true, variant: 'True' },
          { value: false, reason: 'DISABLED' },
          { value: 'fallback', errorCode: 'FLAG_NOT_FOUND' },
          { value: 'hello', reason: 'STATIC' },
        ]);
        relay.greetWith('hej');
        await expect
          .poll(() => client.ask([greeting]), { interval: 200 })
          .toMatchObject([{ value: 'hej' }]);
      },
    );

    it('puts each user in the same bucket as the relay, without asking it', async () => {
      const relay = await serveGoffFlags();
      const client = startPythonClient(
        python,
        'inprocess',
        relay.url,
        'server-key',
      );
      const ids = Array.from({ length: 40 }, (_, index) => `user-${index}`);
      const expected = [];
      for (const targetingKey of ids) {
        const context = { targetingKey, country: 'CA' };
        const headers = { 'x-api-key': 'server-key' };
        expected.push(
          (await relay.evaluate('checkout', context, headers)).value,
        );
      }
      await client.ask([]);
      await relay.stop();
      const answers = await client.ask(
        ids.map((id) => checkout(id, { country: 'CA' })),
      );
      expect(answers.map(({ value }) => value)).toEqual(expected);
      expect(new Set(expected)).toEqual(new Set(['v1', 'v2']));
    });

    it('tracks the evaluations of flags that allow it', async () => {
      const relay = await serveAndCollect();
      const client = startPythonClient(
        python,
        'inprocess',
        relay.url,
        'server-key',
      );
      await client.ask([{ key: 'quiet', type: 'integer' }, checkout('u1')]);
      await client.close();
      await expect.poll(relay.events).toMatchObject([
        {
          kind: 'feature',
          key: 'checkout',
          userKey: 'u1',
          source: 'INPROCESS',
        },
      ]);
    });
  },
);

describe("GO Feature Flag's Node provider", () => {
  async function connect(endpoint: string, apiKey = 'server-key') {
    await OpenFeature.setProviderAndWait(
      new GoFeatureFlagProvider({ endpoint, apiKey }),
    );
    onTestFinished(() => OpenFeature.clearProviders());
    return OpenFeature.getClient({ targetingKey: 'u1' });
  }

  it('evaluates, and caches only what the clock cannot change', async () => {
    const client = await connect((await serveGoffFlags()).url);
    const ask = async () => [
      await client.getStringDetails('checkout', '', { plan: 'pro' }),
      await client.getBooleanDetails('launch', false),
      await client.getBooleanDetails('retired', false),
      await client.getStringDetails('absent', 'fallback'),
    ];
    expect(await ask()).toMatchObject([
      { value: 'v2', variant: 'compact', flagMetadata: { owner: 'shop' } },
      { value: true, reason: 'STATIC' },
      { value: false, reason: 'DISABLED' },
      { value: 'fallback', errorCode: 'FLAG_NOT_FOUND' },
    ]);
    const [checkout, launch] = await ask();
    expect([checkout.reason, launch.reason]).toEqual(['CACHED', 'STATIC']);
  });

  it('evaluates flags in another format', async () => {
    const relay = await serveDocument(flagFile({ limit: 5 }));
    const client = await connect(relay.url);
    expect(await client.getNumberValue('limit', 0)).toBe(5);
  });

  it('recognises a refused key', async () => {
    const client = await connect((await serveGoffFlags()).url, 'wrong');
    const { errorMessage } = await client.getStringDetails('greeting', '');
    expect(errorMessage).toContain('invalid token');
  });

  it('tracks the evaluations that its cache answered', async () => {
    const relay = await serveAndCollect();
    const client = await connect(relay.url);
    await client.getStringValue('greeting', '');
    await client.getStringValue('greeting', '');
    await OpenFeature.clearProviders();
    // The relay records the first, and the provider sends the second.
    const event = { key: 'greeting', userKey: 'u1', value: 'hello' };
    await expect.poll(relay.events).toMatchObject([event, event]);
  });
});

const app = (endpoint: string) => `
  import { GoFeatureFlagWebProvider } from '@openfeature/go-feature-flag-web-provider';
  import { OpenFeature, ProviderEvents } from '@openfeature/web-sdk';

  const client = OpenFeature.getClient();
  const show = ({ flagsChanged = [] }) => {
    document.body.textContent = [
      client.getStringValue('greeting', 'default'),
      client.getStringValue('checkout', 'default'),
      ...flagsChanged,
    ].join(' ');
  };
  client.addHandler(ProviderEvents.Ready, show);
  client.addHandler(ProviderEvents.ConfigurationChanged, show);
  globalThis.setPlan = (plan) => OpenFeature.setContext({ targetingKey: 'u1', plan });
  globalThis.buy = () => client.track('purchase', { value: 99.99 });
  await setPlan('free');
  OpenFeature.setProvider(
    new GoFeatureFlagWebProvider({
      endpoint: ${JSON.stringify(endpoint)},
      apiKey: 'web-key',
      apiTimeout: 30_000,
      dataFlushInterval: 200,
    }),
  );
`;

describeInBrowser("GO Feature Flag's web provider", (open) => {
  it('follows edits over a WebSocket that shows it no rules', async () => {
    const relay = await serveGoffFlags();
    const { page, errors } = await open();
    const frames: unknown[] = [];
    page.on('websocket', (socket) =>
      socket.on('framereceived', ({ payload }) => frames.push(payload)),
    );
    await page.goto(await servePage(app(relay.url)));
    const shown = () => page.textContent('body');
    await expect.poll(shown).toBe('hello v1');

    relay.greetWith('hej');
    await expect.poll(shown).toBe('hej v1 greeting');
    await page.evaluate('setPlan("pro")');
    await expect.poll(shown).toBe('hej v2');
    expect(frames).toEqual([expect.not.stringContaining('variations')]);
    expect(errors).toEqual([]);
  });

  it('tracks evaluations and custom events', async () => {
    const relay = await serveAndCollect();
    const { page } = await open(await servePage(app(relay.url)));
    await expect.poll(() => page.textContent('body')).toBe('hello v1');
    await page.evaluate('buy()');
    await expect.poll(relay.events).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ kind: 'feature', key: 'greeting' }),
        expect.objectContaining({
          kind: 'tracking',
          key: 'purchase',
          trackingEventDetails: { value: 99.99 },
        }),
      ]),
    );
  });
});
