import { expect, vi } from 'vitest';
import { grpcClient } from '../support/grpc.ts';
import { launch, launchRelay, makeFolder } from '../support/process.ts';
import { freePort } from '../support/valve.ts';

function sideOf(ports: { http: number; grpc: number; diag: number }) {
  return {
    url: `http://127.0.0.1:${ports.http}`,
    diagUrl: `http://127.0.0.1:${ports.diag}`,
    grpc: grpcClient(ports.grpc),
  };
}

export type Side = ReturnType<typeof sideOf>;

/**
 * ConfigCat Proxy and Flagrelay, started from the same options. Each SDK needs a
 * `base_url` on loopback, or else both would call ConfigCat's CDN.
 */
export async function launchPair(options: {
  sdks: Record<string, { base_url: string }>;
  http?: object;
}) {
  const program = process.env.CONFIGCAT_PROXY_BINARY;
  if (!program) {
    throw new Error("Set CONFIGCAT_PROXY_BINARY to ConfigCat Proxy's path.");
  }
  const ports = {
    http: await freePort(),
    grpc: await freePort(),
    diag: await freePort(),
  };
  const folder = makeFolder();
  const file = folder.write('options.yml', {
    ...options,
    http: { ...options.http, port: ports.http },
    grpc: { port: ports.grpc },
    diag: { port: ports.diag },
  });
  const relay = await launchRelay({ options });
  const proxy = launch([program, '-c', file]);
  const [theirs, ours] = [sideOf(ports), sideOf(relay.ports)];
  const dispose = async () => {
    for (const { grpc } of [theirs, ours]) grpc.close();
    await Promise.all([proxy.stop(), relay.dispose()]);
    folder.remove();
  };
  try {
    for (const { url, diagUrl } of [theirs, ours]) {
      await vi.waitFor(async () => {
        await fetch(url);
        const { sdks } = await (await fetch(`${diagUrl}/status`)).json();
        expect(JSON.stringify(Object.values(sdks))).not.toMatch('initializing');
      }, 20_000);
    }
  } catch (error) {
    await dispose();
    throw new Error(proxy.output.stdout + proxy.output.stderr, {
      cause: error,
    });
  }

  return {
    dispose,
    /** What ConfigCat Proxy and Flagrelay, in that order, make of a request. */
    ask: <Answer>(request: (side: Side) => Promise<Answer>) =>
      Promise.all([request(theirs), request(ours)]),
  };
}

export type Pair = Awaited<ReturnType<typeof launchPair>>;
