import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { describeInBrowser } from '../support/browser.ts';
import { startGateway } from '../support/gateway.ts';
import { launch, root } from '../support/process.ts';
import { startRelay, temporaryFolder } from '../support/relay.ts';

async function serveExample(name) {
  const text = readFileSync(join(root, 'examples', name), 'utf8');
  const source = { type: 'file', path: 'flags.yml' };
  const relay = await startRelay({
    files: { 'flags.yml': text },
    options: { environments: { default: { source } } },
  });
  const edit = (from, to) =>
    relay.folder.write('flags.yml', text.replace(from, to));
  return { ...relay, edit };
}

function runExample(name, env, ...args) {
  const running = launch([process.execPath, `examples/${name}`, ...args], {
    env: { PORT: '0', ...env },
  });
  onTestFinished(async () => void (await running.stop()));
  return running;
}

it('runs the Express service, which sends its events as it stops', async () => {
  const gateway = await startGateway((await serveExample('flags.yml')).url);
  const service = runExample('express/server.js', { RELAY_URL: gateway.url });
  const [url] = await service.waitFor(/http:\S+/);
  const limit = async (query) =>
    (await fetch(`${url}/upload-limit?${query}`)).json();
  expect(await limit('user=a&plan=pro')).toEqual({ megabytes: 500 });
  expect(await limit('user=b')).toEqual({ megabytes: 10 });
  await fetch(`${url}/purchase?user=a`, { method: 'POST' });

  expect(await service.stop('SIGTERM')).toBe(0);
  const batch = gateway.requests.find(({ url }) => url.endsWith('collector'));
  expect(JSON.parse(batch.body).events).toMatchObject([
    { key: 'max-upload-mb', userKey: 'a' },
    { key: 'max-upload-mb', userKey: 'b' },
    { key: 'purchase', userKey: 'a' },
  ]);
});

it('gates app versions, and verifies the update', async () => {
  const relay = await serveExample('app-version/flags.yml');
  const check = async (version, env = {}) => {
    const app = runExample(
      'app-version/check.js',
      { RELAY_URL: relay.url, ...env },
      version,
    );
    return `${await app.exited} ${app.output.stdout}`;
  };
  expect(await check('2.3.1')).toMatch(/^0 none: You are up to date/);
  expect(await check('2.1.0')).toMatch(/^0 optional-update.*\n2.3.1 is ready/);
  const DOWNLOADS = temporaryFolder({ 'app-2.3.1.txt': 'torn' }).path;
  expect(await check('1.9.0', { DOWNLOADS })).toMatch(
    /^1 forced-update.*\n2.3.1 is damaged/,
  );
  relay.edit('default: off', 'default: on');
  await expect
    .poll(() => relay.evaluate('maintenance'))
    .toMatchObject({ value: true });
  expect(await check('2.3.1')).toMatch(/^1 maintenance/);
});

describeInBrowser('the React example', (open) => {
  it('renders flags on the server, hydrates with no flicker, and stays live', async () => {
    const relay = await serveExample('flags.yml');
    const site = runExample('react/server.js', { RELAY_URL: relay.url });
    const [url] = await site.waitFor(/http:\S+/);
    const staff = `${url}/?user=</script>&email=ann@example.com`;
    const pages = await Promise.all(
      [staff, `${url}/?user=b`].map(async (address) =>
        (await fetch(address)).text(),
      ),
    );
    expect(pages.map((html) => /<h1>(.*?)</.exec(html)[1])).toEqual([
      'Checkout v2',
      'Checkout v1',
    ]);

    const { page, errors } = await open();
    page.on(
      'console',
      (message) => message.type() === 'error' && errors.push(message.text()),
    );
    await page.addInitScript(`window.shown = new Set();
      new MutationObserver(() => shown.add(document.querySelector('h1')?.textContent))
        .observe(document, { subtree: true, childList: true, characterData: true });`);
    await Promise.all([
      page.waitForResponse(/evaluate\/flags/),
      page.goto(staff),
    ]);
    relay.edit('compact: v2', 'compact: v3');
    const shown = () => page.evaluate('[...shown].filter(Boolean)');
    await expect.poll(shown).toEqual(['Checkout v2', 'Checkout v3']);
    expect(errors).toEqual([]);
  });
});
