import { afterAll, beforeAll, expect, it } from 'vitest';
import { describeInBrowser, insecureHost } from '../support/browser.ts';
import { startGateway } from '../support/gateway.ts';
import { launchRelay } from '../support/process.ts';
import { signingSetup } from '../support/signing.ts';
import { openApp } from '../support/web-provider.ts';

let relay;
let publicKeys;
beforeAll(async () => {
  relay = await launchRelay(signingSetup());
  publicKeys = await (await relay.get('/.well-known/jwks.json')).json();
});
afterAll(() => relay.dispose());

describeInBrowser('a web provider with publicKeys', (open) => {
  it("refuses another user's results, and stored ones that were changed", async () => {
    const gateway = await startGateway(relay.url);
    const app = await openApp(open, {
      endpoint: gateway.url,
      apiKey: 'web',
      publicKeys,
    });
    const poor = { targetingKey: 'poor' };
    await app.start({}, poor);
    gateway.onRequest = (request) =>
      (request.body = request.body.replace('poor', 'rich'));
    expect(await app.run('provider.refresh()')).toBe(false);
    expect(await app.run('warnings.join()')).toContain('for another context');
    expect(await app.value('plan', '')).toBe('free');

    await gateway.close();
    await app.restart({}, poor);
    expect(await app.value('plan', '')).toBe('free');
    await app.run(
      `for (const key of Object.keys(localStorage)) localStorage[key] = localStorage[key].replaceAll('free', 'pro')`,
    );
    await app.restart({}, poor);
    expect(await app.value('plan', 'default')).toBe('default');
    expect(await app.run('warnings.join()')).toContain('not from publicKeys');
  });

  it('refuses everything on a page without crypto.subtle, and says why', async () => {
    const app = await openApp(
      open,
      { endpoint: relay.url, apiKey: 'web', publicKeys },
      insecureHost,
    );
    expect(await app.start()).toContain(
      'publicKeys needs crypto.subtle (HTTPS)',
    );
    expect(await app.value('price', -1)).toBe(-1);
  });
});
