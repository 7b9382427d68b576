import { expect, it, onTestFinished } from 'vitest';
import { nodeOptions, versioned, versionOn } from '../support/cluster.ts';
import { startReceiver } from '../support/notifiers.ts';
import { launchRedis } from '../support/redis.ts';
import { startRelay, startUpstream } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { documentResponder } from '../support/upstream.ts';

describeWith(
  { 'redis-server': findProgram('redis-server') },
  'notifiers in a cluster',
  () => {
    it('announce each change once', async () => {
      const redis = await launchRedis();
      onTestFinished(redis.dispose);
      const source = await startUpstream(documentResponder(versioned(0)));
      const receiver = await startReceiver();
      const options = nodeOptions(redis.cache, source.url, {
        environment: { notifiers: [{ type: 'webhook', url: receiver.url }] },
      });
      const nodes = await Promise.all([
        startRelay({ options }),
        startRelay({ options }),
      ]);
      for (const version of [0, 1, 2]) {
        source.serve(versioned(version));
        await expect
          .poll(() => Promise.all(nodes.map(versionOn)))
          .toEqual([version, version]);
      }
      await expect.poll(receiver.versions).toContain(2);
      await Promise.all(nodes.map((node) => node.stop('SIGTERM')));
      expect(receiver.versions()).toEqual([1, 2]);
    });
  },
);
