import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  fromStruct,
  methodOf,
  nestedValue,
  rawField,
  rawResolveAll,
  toStruct,
} from '../../../../../test/support/grpc.ts';
import { RequestError } from '../../request-error.ts';
import { readEvalRequest } from '../../vendors/configcat/grpc-messages.ts';
import {
  encodeEvent,
  readResolveAllRequest,
  readResolveRequest,
} from '../../vendors/flagd/messages.ts';

const seeded = { seed: 1, numRuns: 500 };
const { requestSerialize } = methodOf('v1/ResolveAll');
const { responseDeserialize } = methodOf('v2/EventStream');

// protobufjs mishandles the key __proto__, which has its own test.
const objects = fc
  .dictionary(fc.string(), fc.jsonValue({ maxDepth: 3, stringUnit: 'binary' }))
  .filter((object) => !JSON.stringify(object).includes('"__proto__"'));

it('reads what protobufjs writes, and writes what it reads', () => {
  fc.assert(
    fc.property(objects, (object) => {
      const theirs = requestSerialize({ context: toStruct(object) });
      expect(readResolveAllRequest(theirs, 64)).toEqual(object);
      const ours = encodeEvent('a', object);
      expect(fromStruct(responseDeserialize(ours).data)).toEqual(object);
    }),
    seeded,
  );
});

// An event has the same fields as a request for one flag: a text and a Struct.
it.each([
  '{"__proto__":{"admin":true}}',
  '{"$typeName":"google.protobuf.Struct","fields":{"admin":true}}',
  '{"\ufeffadmin":"\ufeff"}',
])('keeps the keys and text of %s', (text) => {
  const { context } = readResolveRequest(
    encodeEvent('a', JSON.parse(text)),
    64,
  );
  expect([JSON.stringify(context), context.admin]).toEqual([text, undefined]);
});

it("keeps __proto__ as an attribute of ConfigCat's user", () => {
  const entry = [rawField(1, '__proto__'), rawField(2, rawField(2, 'a'))];
  const { user } = readEvalRequest(rawField(3, ...entry));
  expect(JSON.stringify(user)).toBe('{"__proto__":"a"}');
});

it('skips fields that it does not know', () => {
  const fixed = Buffer.from([0x4d, 1, 2, 3, 4, 0x49, 1, 2, 3, 4, 5, 6, 7, 8]);
  const varint = Buffer.from([0xa0, 0x38, ...Array(9).fill(0xff), 1]);
  const value = Buffer.concat([
    varint,
    rawField(9, 'new'),
    fixed,
    rawField(3, 'b'),
  ]);
  expect(readResolveAllRequest(rawResolveAll(value), 64)).toEqual({ a: 'b' });
});

it.each([
  ['a number sent as text', rawResolveAll(rawField(2, '1234567'))],
  [
    'a field that ends after its message',
    Buffer.from([10, 2, 10, 3, 10, 1, 97]),
  ],
  ['a second context', Buffer.concat([rawField(1), rawField(1)])],
])('refuses %s', (_, bytes) => {
  expect(() => readResolveAllRequest(bytes, 64)).toThrow('not the message');
});

it.each(['list', 'object'] as const)('counts each %s as a level', (kind) => {
  const read = (depth: number, nesting: number) => () =>
    readResolveAllRequest(rawResolveAll(nestedValue(depth - 1, kind)), nesting);
  expect(read(64, 64)).not.toThrow();
  expect(read(65, 64)).toThrow('limits.nesting');
  expect(read(200, 200)).not.toThrow();
  expect(read(50_000, Infinity)).toThrow(RequestError);
});

it('reads or refuses damaged messages, and fails in no other way', () => {
  const context = toStruct({ a: [1, 'ü', null, { b: true }] });
  const user = {
    a: { timeValue: { seconds: -1, nanos: 5 } },
    b: { stringListValue: { values: ['c'] } },
  };
  const samples = [
    { bytes: requestSerialize({ context }), read: readResolveAllRequest },
    {
      bytes: methodOf('configcat/EvalFlag').requestSerialize({
        target: { sdkId: 'a' },
        user,
      }),
      read: readEvalRequest,
    },
  ];
  const outcomes = new Set();
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  fc.assert(
    fc.property(
      fc.constantFrom(...samples),
      damage,
      ({ bytes, read }, hits) => {
        const damaged = Buffer.from(bytes);
        for (const [at, byte] of hits) damaged[at % damaged.length] = byte;
        try {
          read(damaged, 64);
          outcomes.add('read');
        } catch (error) {
          outcomes.add(error instanceof RequestError ? 'refused' : error);
        }
      },
    ),
    { ...seeded, numRuns: 5000 },
  );
  expect(outcomes).toEqual(new Set(['read', 'refused']));
});
