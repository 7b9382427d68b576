import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { expect, it, onTestFinished } from 'vitest';
import { admin, adminKey, adminOf } from '../support/admin.ts';
import { describeInBrowser, servePage } from '../support/browser.ts';
import { command, launch, root } from '../support/process.ts';
import {
  flagFile,
  serveDocument,
  startRelay,
  temporaryFolder,
} from '../support/relay.ts';

const example = readFileSync(join(root, 'examples/flags.yml'), 'utf8');

async function serveExample() {
  const environments = {
    default: { source: { type: 'file', path: 'flags.yml' } },
  };
  return startRelay({
    files: { 'flags.yml': example },
    options: { admin, environments },
  });
}

describeInBrowser('the console', (open) => {
  async function openConsole(relay, address = '') {
    const { page, errors } = await open();
    page.on('console', (message) => {
      if (message.text().includes('Content Security Policy'))
        errors.push(new Error(message.text()));
    });
    onTestFinished(() => expect(errors).toEqual([]));
    await page.goto(`${relay.url}/console/#key=${adminKey}`);
    await page.getByRole('heading', { name: 'Environments' }).waitFor();
    await page.goto(`${relay.url}/console/#/${address}`);
    const button = (name) => page.getByRole('button', { name, exact: true });
    const field = (name) => page.getByLabel(name, { exact: true });
    const save = async (reason = '') => {
      await button('Review and save').click();
      await field('Reason (optional)').fill(reason);
      await button('Save').click();
      await page.getByText('Saved, and being served.').waitFor();
    };
    return {
      page,
      button,
      field,
      save,
      text: () => page.locator('main').innerText(),
    };
  }

  it('changes a flag, and a page that uses the web provider follows', async () => {
    const relay = await serveExample();
    const app = await open(
      await servePage(`
        import { OpenFeature, ProviderEvents } from '@openfeature/web-sdk';
        import { FlagrelayWebProvider } from '@flagrelay/web-provider';
        await OpenFeature.setProviderAndWait(new FlagrelayWebProvider({ endpoint: '${relay.url}' }));
        const client = OpenFeature.getClient();
        const draw = () => (document.title = client.getBooleanValue('dark-mode', false) ? 'dark' : 'light');
        client.addHandler(ProviderEvents.ConfigurationChanged, draw);
        draw();`),
    );
    await expect.poll(() => app.page.title()).toBe('dark');

    const { page, field, button, save } = await openConsole(
      relay,
      'default/flags',
    );
    await page.getByRole('link', { name: 'dark-mode' }).click();
    await field('Default').selectOption({ label: 'off' });
    await button('Review and save').click();
    expect(await page.locator('dialog :is(del, ins)').allInnerTexts()).toEqual([
      '- default: on\n',
      '+ default: off\n',
    ]);
    await button('Cancel').click();
    await save('Too dark');
    await expect.poll(() => app.page.title()).toBe('light');
    expect(readFileSync(join(relay.folder.path, 'flags.yml'), 'utf8')).toBe(
      example.replace('dark-mode: true', 'dark-mode: false'),
    );

    await page.getByRole('link', { name: 'History' }).click();
    await page.getByRole('heading', { name: 'Version 1: Too dark' }).waitFor();
    await button('Restore version 0').click();
    await button('Restore').click();
    await expect.poll(() => app.page.title()).toBe('dark');
  });

  it('edits variants, rules, a split and a schedule, and orders rules by keyboard', async () => {
    const relay = await serveExample();
    const { page, field, button, save } = await openConsole(
      relay,
      'default/flags/checkout',
    );
    await field('Name of variant 2').fill('slim');
    await field('Percent for slim').fill('40');
    await button('Add rule').click();
    const rule = page.getByRole('listitem', { name: 'rule 2' });
    await rule.getByLabel('Attribute', { exact: true }).fill('country');
    await rule.getByLabel('Operator').selectOption('in');
    await rule.getByLabel('Value').pressSequentially('CA, NO');
    await field('What rule 2 serves').selectOption('schedule');
    await field('Start of step 2 (UTC)').fill('2031-05-06T07:08');
    await button('Move rule 2 up').press('Enter');
    await expect
      .poll(() => page.evaluate(() => document.activeElement.ariaLabel))
      .toBe('Move rule 1 down');
    await page.getByRole('switch', { name: 'Enabled' }).press('Space');
    await save();

    expect((await adminOf(relay)('GET', '/flags/checkout')).body).toMatchObject(
      {
        enabled: false,
        variants: { classic: 'v1', slim: 'v2' },
        rules: [
          {
            when: { attribute: 'country', op: 'in', value: ['CA', 'NO'] },
            serve: {
              schedule: [
                { serve: 'classic' },
                { from: '2031-05-06T07:08:00Z', serve: 'slim' },
              ],
            },
          },
          { name: 'staff first', serve: 'slim' },
        ],
        default: { split: { classic: 60, slim: 40 } },
      },
    );
  });

  it("explains someone else's edit, and keeps the draft through it and a reload", async () => {
    const relay = await serveExample();
    const call = adminOf(relay);
    const { page, field, button, save, text } = await openConsole(
      relay,
      'default/flags/checkout',
    );
    await field('Description').fill('Mine');
    await call('PATCH', '/flags/checkout', [
      { op: 'add', path: '/tags', value: ['theirs'] },
    ]);
    await expect.poll(text).toMatch(/Someone else changed this flag[^]*theirs/);
    await page.reload();
    await button('Keep my changes').click();
    await save();
    expect((await call('GET', '/flags/checkout')).body).toMatchObject({
      description: 'Mine',
      tags: ['theirs'],
    });
  });

  it('creates a flag, shows why an edit or a deletion is refused, and tries flags out', async () => {
    const { page, field, button, text } = await openConsole(
      await serveExample(),
      'default/flags',
    );
    await button('New flag').click();
    await field('Key').fill('new one');
    await button('Create').click();
    await button('Add prerequisite').click();
    await button('Review and save').click();
    await button('Save').click();
    await expect
      .poll(() => page.locator('dialog').innerText())
      .toContain('which does not exist');
    await page.keyboard.press('Escape');

    await page.getByRole('link', { name: 'Segments' }).click();
    await expect.poll(text).toMatch(/staff[^]*checkout/);
    await page.getByRole('link', { name: 'staff' }).click();
    await button('Delete…').click();
    await button('Delete').click();
    await expect
      .poll(() => page.locator('dialog').innerText())
      .toContain('is used by "checkout"');
    await page.keyboard.press('Escape');

    await page.getByRole('link', { name: 'Playground' }).click();
    await field('Context, as JSON').fill('{"targetingKey":"u","plan":"pro"}');
    await field('Time (UTC)').fill('2027-03-21T00:00');
    await expect
      .poll(text)
      .toMatch(
        /500\s+large\s+TARGETING_MATCH\s+paying customers[^]*spring-sale\s+true/,
      );
  });

  it('shows markup as text', async () => {
    const markup = '<img src=x onerror="document.title=1">';
    const flag = {
      description: markup,
      tags: [markup],
      variants: { [markup]: markup },
      default: markup,
    };
    const relay = await serveDocument(
      flagFile({ [markup]: flag }),
      {},
      { admin },
    );
    const { page, text } = await openConsole(relay);
    for (const address of [
      'flags',
      'playground',
      `flags/${encodeURIComponent(markup)}`,
    ]) {
      await page.goto(`${relay.url}/console/#/default/${address}`);
      await expect.poll(text).toContain(markup);
      expect(await page.locator('main img').count()).toBe(0);
    }
  });

  it('draws one page of 5,000 flags, searches them all, and charts evaluations', async () => {
    const flags = Object.fromEntries(
      Array.from({ length: 5000 }, (_, index) => [`flag-${index}`, true]),
    );
    const relay = await serveDocument(flagFile(flags), {}, { admin });
    const { page, field, text } = await openConsole(relay, 'default/flags');
    await expect.poll(text).toContain('1–50 of 5,000');
    await field('Search flags').fill('4999');
    await expect.poll(() => page.locator('tbody tr').count()).toBe(1);
    for (let count = 0; count < 3; count++) await relay.evaluate('flag-4999');
    await page
      .getByRole('img', { name: '3 evaluations in five minutes. on: 3' })
      .waitFor();
  });

  it('shows a broken source as it happens, a lost relay and a wrong key', async () => {
    const relay = await serveDocument(flagFile({}), {}, { admin });
    const { page, field, button, text } = await openConsole(
      relay,
      'default/flags',
    );
    await expect.poll(text).toContain('There are no flags yet');
    await page.getByRole('link', { name: 'Environments' }).click();
    relay.edit('{');
    await expect.poll(text).toMatch(/degraded[^]*not valid JSON/);

    await button('Sign out').click();
    await field('Admin key').fill('wrong');
    await button('Sign in').click();
    await expect.poll(text).toContain('does not accept this admin key');
    await relay.stop();
    await field('Admin key').fill(adminKey);
    await button('Sign in').click();
    await expect.poll(text).toContain('The relay cannot be reached.');
  });

  it.each(['light', 'dark'])(
    'has no serious accessibility violation in %s',
    async (colorScheme) => {
      const relay = await serveExample();
      await adminOf(relay)('PUT', '/flags/dark-mode', { default: 'off' });
      await relay.evaluate('checkout', { targetingKey: 'u' });
      const { page, field, button, text } = await openConsole(relay);
      await page.emulateMedia({ colorScheme });
      await page.evaluate(axe.source);
      const check = async (expected) => {
        await expect.poll(text).toContain(expected);
        const { violations } = await page.evaluate(() => window.axe.run());
        const serious = violations.filter(({ impact }) =>
          ['serious', 'critical'].includes(impact),
        );
        expect(
          serious.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
        ).toEqual([]);
      };
      for (const [address, expected] of [
        ['', 'healthy'],
        ['default/flags', 'spring-sale'],
        ['default/segments', 'checkout'],
        ['default/segments/staff', 'Always include'],
        ['default/history', 'Version 1'],
        ['default/playground', 'staff first'],
        ['default/flags/spring-sale', 'At first'],
        ['default/flags/checkout', 'Keep together'],
      ]) {
        await page.goto(`${relay.url}/console/#/${address}`);
        await check(expected);
      }
      await field('Description').fill('Changed');
      await button('Review and save').click();
      await check('Save checkout?');
      await button('Cancel').click();
      await button('Sign out').click();
      await check('Admin key');
    },
  );

  it('opens from the link that `flagrelay serve PATH` prints', async () => {
    const { path } = temporaryFolder({ 'flags.yml': example });
    const relay = launch(
      [process.execPath, command, 'serve', 'flags.yml', '--port', '0'],
      { cwd: path },
    );
    onTestFinished(async () => void (await relay.stop()));
    const [, link] = await relay.waitFor(/Console +(\S+)\n/);
    const { page } = await open(link);
    await page.getByText('5 flags').waitFor();
    expect(page.url()).not.toContain('key');
  });
});
