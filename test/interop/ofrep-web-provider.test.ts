import { expect, it } from 'vitest';
import { describeInBrowser, servePage } from '../support/browser.ts';
import { flagFile, serveDocument } from '../support/relay.ts';

const document = (greeting: string) =>
  flagFile({
    greeting,
    internal: { client: false, default: 'on' },
    premium: {
      rules: [
        { when: { attribute: 'plan', op: 'eq', value: 'pro' }, serve: 'on' },
      ],
      default: 'off',
    },
  });

/** Shows its flags whenever they may have changed. It never polls. */
const app = (baseUrl: string) => `
  import { OFREPWebProvider } from '@openfeature/ofrep-web-provider';
  import { OpenFeature, ProviderEvents } from '@openfeature/web-sdk';

  const client = OpenFeature.getClient();
  const show = () => {
    document.body.textContent = [
      client.getStringValue('greeting', 'default'),
      client.getBooleanValue('premium', false),
      client.getBooleanDetails('internal', false).errorCode,
    ].join(' ');
  };
  for (const event of Object.values(ProviderEvents)) client.addHandler(event, show);
  globalThis.setPlan = (plan) => OpenFeature.setContext({ targetingKey: 'u1', plan });
  await setPlan('free');
  OpenFeature.setProvider(
    new OFREPWebProvider({
      baseUrl: ${JSON.stringify(baseUrl)},
      headers: [['X-API-Key', 'web-key']],
      pollInterval: 0,
    }),
  );
`;

describeInBrowser("OpenFeature's OFREP web provider", (open) => {
  async function start() {
    const keys = { client: ['web-key'] };
    const relay = await serveDocument(document('hello'), { keys });
    const { page, errors } = await open();
    const urls: string[] = [];
    page.on('request', (request) => urls.push(request.url()));
    await page.goto(await servePage(app(relay.url)));
    const shown = () => page.textContent('body');
    await expect.poll(shown).toBe('hello false FLAG_NOT_FOUND');
    return { relay, page, errors, urls, shown };
  }

  it('follows edits over SSE from another origin, with no key in any URL', async () => {
    const { relay, errors, urls, shown } = await start();
    for (const greeting of ['hej', 'ciao']) {
      relay.edit(document(greeting));
      await expect.poll(shown).toBe(`${greeting} false FLAG_NOT_FOUND`);
    }
    expect(urls).toContainEqual(expect.stringContaining('/ofrep/v1/events'));
    expect(urls.join()).not.toContain('web-key');
    expect(errors).toEqual([]);
  });

  it('gets new values when the context changes, and still follows edits', async () => {
    const { relay, page, shown } = await start();
    await page.evaluate('setPlan("pro")');
    await expect.poll(shown).toBe('hello true FLAG_NOT_FOUND');
    relay.edit(document('hej'));
    await expect.poll(shown).toBe('hej true FLAG_NOT_FOUND');
  });

  it('follows edits after the page is reloaded', async () => {
    const { relay, page, shown } = await start();
    await page.reload();
    await expect.poll(shown).toBe('hello false FLAG_NOT_FOUND');
    relay.edit(document('hej'));
    await expect.poll(shown).toBe('hej false FLAG_NOT_FOUND');
  });
});
