import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { cloudbeesFolder as folder } from '../support/cloudbees.ts';
import { type Relay } from '../support/process.ts';
import { launchRelay } from '../support/relay.ts';

describe('a served CloudBees folder', () => {
  let relay: Relay;
  beforeAll(async () => {
    const source = { type: 'file', path: '.' };
    relay = await launchRelay({
      files: folder,
      options: { environments: { default: { source } } },
    });
    await relay.ready();
  });
  afterAll(() => relay?.dispose());

  it.each([
    ['default.oldPlayer', {}, false],
    [
      'default.queue',
      { account_id: '7a1b00decade', appVersion: '3.0.1' },
      true,
    ],
    ['default.queue', { album_count: 100, appVersion: '3.1' }, true],
    ['default.queue', { album_count: 100, appVersion: '3.0.0' }, false],
    ['default.queue', { album_count: 99, appVersion: '3.0.1' }, false],
    ['default.casting', { platform: 'Android' }, false],
    ['default.casting', { 'rox.platform': 'Python' }, false],
    ['default.casting', { platform: 'iOS' }, true],
    ['default.gone', {}, undefined],
  ])('answers %s for %j with %j', async (key, context, value) => {
    expect((await relay.evaluate(key, context)).value).toBe(value);
  });

  it('splits users, and keeps each on one side', async () => {
    const ask = () =>
      Promise.all(
        Array.from({ length: 20 }, async (_, index) => {
          const context = { targetingKey: `user-${index}` };
          return (await relay.evaluate('default.lyrics', context)).value;
        }),
      );
    const answers = await ask();
    expect(new Set(answers)).toEqual(new Set([true, false]));
    expect(await ask()).toEqual(answers);
  });
});
