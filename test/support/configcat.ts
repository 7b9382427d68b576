// What the tests of ConfigCat Proxy's protocols share.
import { onTestFinished } from 'vitest';
import { grpcClient } from './grpc.ts';

export const sdkKey = `configcat-sdk-1/${'a'.repeat(22)}/${'b'.repeat(22)}`;

const isOneOf = (a: string, ...l: string[]) => ({ u: { a, c: 0, l } });
const serve = (s: string) => ({ v: { s }, i: `id-${s}` });
const when = (condition: object) => ({
  t: 1,
  ...serve('no'),
  r: [{ c: [condition], s: serve('yes') }],
});

/** A `config_v6.json` with each type of setting, falsy values and rules. */
export function configcatDocument(changes: object = {}) {
  return {
    p: { u: 'http://127.0.0.1:1', r: 0, s: 'salt' },
    s: [{ n: 'Staff', r: [{ a: 'Email', c: 2, l: ['@example.com'] }] }],
    f: {
      on: { t: 0, v: { b: true }, i: 'id-on' },
      off: { t: 0, v: { b: false }, i: 'id-off' },
      text: { t: 1, v: { s: 'héllo <&> 🙂' }, i: 'id-text' },
      empty: { t: 1, v: { s: '' }, i: 'id-empty' },
      zero: { t: 2, v: { i: 0 }, i: 'id-zero' },
      negative: { t: 2, v: { i: -7 }, i: 'id-negative' },
      decimal: { t: 3, v: { d: 2.5 }, i: 'id-decimal' },
      wholeDecimal: { t: 3, v: { d: 5 }, i: 'id-whole' },
      nameless: { t: 0, v: { b: true } },
      byIdentifier: when(isOneOf('Identifier', 'user-1')),
      byCountry: when(isOneOf('Country', 'NO')),
      bySegment: when({ s: { s: 0, c: 0 } }),
      byNumber: when({ u: { a: 'age', c: 10, d: 30 } }),
      byTime: when({ u: { a: 'since', c: 18, d: 1_700_000_000.5 } }),
      byList: when({ u: { a: 'roles', c: 34, l: ['admin'] } }),
      byVersion: when({ u: { a: 'version', c: 9, s: '2.0.0' } }),
      byFlag: when({ p: { f: 'byCountry', c: 0, v: { s: 'yes' } } }),
      byCustomEmail: when(isOneOf('email', 'a@example.com')),
      split: {
        t: 1,
        ...serve('nobody'),
        p: [
          { p: 50, ...serve('left') },
          { p: 50, ...serve('right') },
        ],
      },
      ...changes,
    },
  };
}

/** The last segment of an `/sse` path. */
export function sseData(request: object) {
  return Buffer.from(JSON.stringify(request)).toString('base64url');
}

/** A gRPC client that lasts for one test. */
export function connectGrpc(
  { ports }: { ports: { grpc: number } },
  ...rest: [options?: object, secure?: Parameters<typeof grpcClient>[2]]
) {
  const client = grpcClient(ports.grpc, ...rest);
  onTestFinished(client.close);
  return client;
}

/** An `EvalResponse` in the shape that `/api` and `/sse` use. */
export function asPayload({ variationId = '', ...value }) {
  return { value: Object.values(value)[0] ?? null, variationId };
}
