import assert from 'node:assert/strict';
import { compile } from '@flagrelay/core';
import { methodOf, toStruct, toUser } from '../support/grpc.ts';
import { onLoadCore } from './load/cores.ts';
import { contextOf, documents, flagCount } from './load/documents.ts';
import { driveGrpc } from './load/grpc-load.ts';
import { headers, launchBareGrpc, launchPinnedRelay } from './load/servers.ts';
import { alternate, printTable, ratios, summary } from './measure.ts';

const services = {
  flagd: {
    method: methodOf('v1/ResolveBoolean'),
    request: (flagKey, context) => ({ flagKey, context: toStruct(context) }),
    valueOf: ({ value = false }) => value,
  },
  configcat: {
    method: methodOf('configcat/EvalFlag'),
    request: (key, { targetingKey, ...rest }) => ({
      sdkId: 'bench',
      key,
      user: toUser({ Identifier: targetingKey, ...rest }),
    }),
    valueOf: ({ boolValue }) => boolValue,
  },
};

function callsOf(format: string, document: unknown) {
  const { method, request, valueOf } = services[format];
  const flags = compile(document);
  return Array.from({ length: 50_000 }, (_, index) => {
    const key = flags.keys[(index * 7) % flags.keys.length];
    const context = contextOf(index);
    return {
      message: method.requestSerialize(request(key, context)),
      check: (answer) =>
        assert.equal(
          valueOf(method.responseDeserialize(answer)),
          flags.evaluate(key, context).value,
        ),
    };
  });
}

async function compare(format: string, name: string, url: string) {
  const document = documents[format](flagCount);
  const { method } = services[format];
  const calls = callsOf(format, document);
  const unchecked = calls.map((call) => ({
    ...call,
    check: method.responseDeserialize,
  }));
  const relay = await launchPinnedRelay(document);
  const load = { path: method.path, metadata: headers, calls, seconds: 1 };
  try {
    const { ours, theirs } = await onLoadCore(() =>
      alternate(
        {
          ours: () =>
            driveGrpc({ ...load, url: `http://127.0.0.1:${relay.ports.grpc}` }),
          theirs: () =>
            driveGrpc({
              ...load,
              url,
              calls: name === 'bare' ? unchecked : calls,
            }),
        },
        { rounds: 15, warmUps: 3 },
      ),
    );
    return [
      name,
      summary(ours, '/s'),
      summary(theirs, '/s'),
      summary(ratios(ours, theirs)),
    ];
  } finally {
    await relay.dispose();
  }
}

/**
 * Single gRPC evaluations beside a bare @grpc/grpc-js responder, and beside the
 * running servers in `GRPC_PEERS`, which is written as `OFREP_PEERS` is.
 */
export async function benchmark() {
  const rows = [['against', 'Flagrelay', 'other', 'ratio']];
  const bare = await launchBareGrpc();
  try {
    rows.push(await compare('flagd', 'bare', bare.url));
  } finally {
    await bare.dispose();
  }
  for (const peer of process.env.GRPC_PEERS?.split(',') ?? []) {
    const [format, url] = peer.split('=');
    rows.push(await compare(format, format, url));
  }
  printTable(rows);
}
