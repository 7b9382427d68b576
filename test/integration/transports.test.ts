import { compile } from '@flagrelay/core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { configcatDocument, sseData } from '../support/configcat.ts';
import { grpcClient } from '../support/grpc.ts';
import { type Relay } from '../support/process.ts';
import { flagFile, launchRelay } from '../support/relay.ts';
import { openStream } from '../support/stream.ts';
import { transportsOf } from '../support/transports.ts';

const documents = {
  configcat: configcatDocument(),
  flagrelay: flagFile({
    off: false,
    zero: 0,
    empty: '',
    fraction: -0.5,
    large: 2 ** 53 - 1,
    disabled: { enabled: false, default: 'on' },
    broken: { default: 'nope' },
    split: { default: { split: { on: 50, off: 50 } } },
    byNumber: {
      variants: { yes: 'yes', no: 'no' },
      rules: [
        { when: { attribute: 'age', op: 'eq', value: 30 }, serve: 'yes' },
      ],
      default: 'no',
    },
  }),
};

let relay: Relay;
let grpc: ReturnType<typeof grpcClient>;
beforeAll(async () => {
  const source = (path: string) => ({ source: { type: 'file', path } });
  relay = await launchRelay({
    files: { 'a.json': documents.configcat, 'b.json': documents.flagrelay },
    options: {
      environments: {
        configcat: source('a.json'),
        flagrelay: source('b.json'),
      },
    },
  });
  grpc = grpcClient(relay.ports.grpc);
});
afterAll(() => {
  grpc?.close();
  return relay?.dispose();
});

const ids = Object.keys(documents);

it.each(ids)('gives the same %s results over every transport', async (id) => {
  const flags = compile(documents[id]);
  for (const context of [
    { targetingKey: 'user-1', email: 'a@example.com', country: 'NO' },
    { targetingKey: 'user-2', roles: ['admin'], version: '2.0.1', since: 1 },
    { targetingKey: 'ünï 🙂', age: 30, email: '' },
    { age: 0 },
  ]) {
    const expected = Object.fromEntries(
      flags.keys.map((key) => [
        key,
        flags.evaluate(key, context).value ?? null,
      ]),
    );
    expect(expected).toMatchObject({ off: false, zero: 0, empty: '' });
    for (const [way, ask] of Object.entries(transportsOf(relay, grpc, id))) {
      expect(await ask(context), way).toEqual(expected);
    }
  }
});

it.each(ids)(
  'matches 30 and 30.0 but not 30.5 to a %s rule on 30',
  async (id) => {
    for (const [age, value] of [
      ['30', 'yes'],
      ['30.0', 'yes'],
      ['30.5', 'no'],
    ]) {
      for (const [way, ask] of Object.entries(transportsOf(relay, grpc, id))) {
        expect((await ask({ age: Number(age) })).byNumber, way).toBe(value);
      }
      // JSON.stringify would write 30.0 as 30.
      const body = `{"key":"byNumber","user":{"age":${age}},"context":{"age":${age}}}`;
      for (const path of ['/api/eval', '/ofrep/v1/evaluate/flags/byNumber']) {
        const response = await relay.post(`/env/${id}${path}`, body);
        expect(await response.json(), path).toMatchObject({ value });
      }
      const data = Buffer.from(body).toString('base64url');
      const stream = await openStream(`${relay.url}/sse/${id}/eval/${data}`);
      await expect.poll(stream.messages).toMatchObject([{ value }]);
    }
  },
);

it("gives other formats ConfigCat's Identifier as the targeting key", async () => {
  const data = sseData({ key: 'split', user: { Identifier: 'user-1' } });
  const stream = await openStream(`${relay.url}/sse/flagrelay/eval/${data}`);
  const { value, variant } = compile(documents.flagrelay).evaluate('split', {
    targetingKey: 'user-1',
  });
  await expect.poll(stream.messages).toEqual([{ value, variationId: variant }]);
});
