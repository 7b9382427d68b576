import { createHmac } from 'node:crypto';
import { hostname } from 'node:os';
import { describe, expect, it } from 'vitest';
import { metricOf } from '../support/events.ts';
import { startReceiver } from '../support/notifiers.ts';
import {
  flagFile,
  serveDocument,
  startRelay,
  temporaryFolder,
} from '../support/relay.ts';

async function publish(relay, version: number) {
  relay.folder.write('flags.json', flagFile({ version }));
  await expect
    .poll(async () => (await relay.evaluate('version')).value)
    .toBe(version);
}

describe('notifiers', () => {
  it("announce an edit with GO Feature Flag's signed webhook, and in Slack", async () => {
    const [hook, slack] = [await startReceiver(), await startReceiver()];
    const notifiers = [
      {
        type: 'webhook',
        url: hook.url,
        secret: 'shh',
        meta: { app: 'shop' },
        headers: { Authorization: 'Bearer t' },
      },
      { type: 'slack', url: slack.url },
    ];
    const relay = await serveDocument(
      flagFile({ same: 1, old: { default: 'on' }, pay: { default: 'on' } }),
      { notifiers },
    );
    relay.edit(
      flagFile({ same: 1, fresh: { default: 'off' }, pay: { default: 'off' } }),
    );

    await expect.poll(hook.bodies).toEqual([
      {
        meta: { hostname: hostname(), app: 'shop' },
        flags: {
          deleted: { old: { default: 'on' } },
          added: { fresh: { default: 'off' } },
          updated: {
            pay: {
              old_value: { default: 'on' },
              new_value: { default: 'off' },
            },
          },
        },
      },
    ]);
    const [{ headers, body }] = hook.requests;
    expect(headers).toMatchObject({
      authorization: 'Bearer t',
      'content-type': 'application/json',
      'x-hub-signature-256': `sha256=${createHmac('sha256', 'shh').update(body).digest('hex')}`,
    });
    await expect
      .poll(() => slack.bodies()[0]?.text)
      .toBe('3 flags changed in default');
  });

  it('retry in order, give up on a refusal or after their attempts, and count it', async () => {
    const wavering = await startReceiver(
      (index) => [500, 429, 200, 404][index] ?? 200,
    );
    const broken = await startReceiver(() => 500);
    const relay = await serveDocument(flagFile({ version: 0 }), {
      notifiers: [
        { type: 'slack', url: `${broken.url}/secret-path`, attempts: 2 },
        { type: 'webhook', url: wavering.url },
      ],
    });
    for (const version of [1, 2, 3]) await publish(relay, version);

    const count = (name: string, type: string) =>
      metricOf(
        relay,
        `notifier_${name}_total{environment="default",type="${type}"}`,
      );
    await expect.poll(() => count('sent', 'webhook')).toBe(2);
    expect(wavering.versions()).toEqual([1, 1, 1, 2, 3]);
    expect([
      await count('failures', 'webhook'),
      await count('dropped', 'webhook'),
    ]).toEqual([3, 1]);
    await expect.poll(() => count('dropped', 'slack')).toBe(3);
    expect(broken.requests).toHaveLength(6);
    expect(relay.log()).toContain(
      `a change is not announced: ${wavering.url} answered 404`,
    );
    expect(relay.log()).not.toContain('secret-path');
  });

  it('announce nothing for a restart, and follow reloaded options', async () => {
    const [first, second] = [await startReceiver(), await startReceiver()];
    const folder = temporaryFolder({ 'flags.json': flagFile({ version: 0 }) });
    const optionsFor = ({ url }) => ({
      data_dir: 'data',
      environments: {
        default: {
          source: { type: 'file', path: 'flags.json' },
          notifiers: [{ type: 'webhook', url }],
        },
      },
    });
    await (
      await startRelay({ folder, options: optionsFor(first) })
    ).stop('SIGTERM');
    folder.write('flags.json', flagFile({ version: -1 }));
    const relay = await startRelay({ folder, options: optionsFor(first) });
    await publish(relay, 1);
    await relay.reload(optionsFor(second));
    await publish(relay, 2);
    expect(await relay.stop('SIGTERM')).toBe(0);
    expect([first.versions(), second.versions()]).toEqual([[1], [2]]);
  });
});
