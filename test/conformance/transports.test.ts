import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { grpcClient } from '../support/grpc.ts';
import type { Relay } from '../support/process.ts';
import { transportsOf } from '../support/transports.ts';
import { formats, loadSuites, serveSuites } from './cases.ts';

const isText = (value: unknown) => typeof value === 'string';
const fitsUser = (value: unknown) =>
  Array.isArray(value)
    ? value.every(isText)
    : isText(value) || typeof value === 'number';

/** What a transport's messages can carry of a value, as docs/grpc.md says. */
function carried(way: string, value: unknown) {
  if (way === "flagd's gRPC") return Array.isArray(value) ? null : value;
  const asJson = way.startsWith('ConfigCat') && typeof value === 'object';
  return asJson && value !== null ? JSON.stringify(value) : value;
}

describe.each(formats)('the published %s cases', (format) => {
  const suites = loadSuites(format);
  let relay: Relay;
  let grpc: ReturnType<typeof grpcClient>;
  beforeAll(async () => {
    relay = await serveSuites(suites);
    grpc = grpcClient(relay.ports.grpc);
    await relay.ready();
  });
  afterAll(() => {
    grpc?.close();
    return relay?.dispose();
  });

  it('hold over every transport', { timeout: 180_000 }, async () => {
    for (const { id, cases, name: suite } of suites) {
      const transports = Object.entries(transportsOf(relay, grpc, id));
      for (const { context, expect: expected, name } of cases) {
        const values = Object.values(context);
        const ways = transports.filter(
          ([way]) => !way.startsWith('ConfigCat') || values.every(fitsUser),
        );
        // Over `/api` and SSE, an empty user is still a user to ConfigCat's flags.
        const isNobody = format === 'configcat' && values.length === 0;
        const answers = ways.map(async ([way, ask]) => {
          const isJson = way === '/api' || way === 'SSE';
          const all = await ask(isNobody && isJson ? undefined! : context);
          const keys = Object.keys(expected);
          expect(
            keys.map((key) => all[key] ?? null),
            `${suite}, ${name}, ${way}`,
          ).toEqual(
            keys.map((key) => carried(way, expected[key].value ?? null)),
          );
        });
        await Promise.all(answers);
      }
    }
  });
});
