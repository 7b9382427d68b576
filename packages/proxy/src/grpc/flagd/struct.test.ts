import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  fromStruct,
  methodOf,
  toStruct,
} from '../../../../../test/support/grpc.ts';
import { Refusal } from '../../environments/refusal.ts';
import { readEvalRequest } from '../configcat/messages.ts';
import { Fields, integerField, messageField, textField } from '../wire.ts';
import { readResolveAllRequest } from './messages.ts';
import { readStruct, structOf } from './struct.ts';

const seeded = { seed: 1, numRuns: 500 };
const { requestSerialize, requestDeserialize } = methodOf('v1/ResolveAll');

// protobufjs mishandles the key __proto__, which has its own test.
const objects = fc
  .dictionary(fc.string(), fc.jsonValue({ maxDepth: 3, stringUnit: 'binary' }))
  .filter((object) => !JSON.stringify(object).includes('"__proto__"'));

it('reads what protobufjs writes, and writes what it reads', () => {
  fc.assert(
    fc.property(objects, (object) => {
      const theirs = requestSerialize({ context: toStruct(object) });
      expect(readResolveAllRequest(new Fields(theirs), 64)).toEqual(object);
      const ours = messageField(1, structOf(object));
      expect(fromStruct(requestDeserialize(ours).context)).toEqual(object);
    }),
    seeded,
  );
});

it('keeps __proto__ as an ordinary key', () => {
  const text = '{"__proto__":{"admin":true}}';
  const bytes = Buffer.concat(structOf(JSON.parse(text)));
  const read = readStruct(new Fields(bytes), 64);
  expect([JSON.stringify(read), read.admin]).toEqual([text, undefined]);
});

it('skips fields that it does not know', () => {
  const fixed = Buffer.from([0x4d, 1, 2, 3, 4, 0x49, 1, 2, 3, 4, 5, 6, 7, 8]);
  const bytes = [
    integerField(900, -1),
    textField(9, 'new'),
    fixed,
    ...structOf({ a: 1 }),
  ];
  expect(readStruct(new Fields(Buffer.concat(bytes)), 64)).toEqual({ a: 1 });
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
          read(new Fields(damaged), 64);
          outcomes.add('read');
        } catch (error) {
          outcomes.add(error instanceof Refusal ? 'refused' : error);
        }
      },
    ),
    { ...seeded, numRuns: 5000 },
  );
  expect(outcomes).toEqual(new Set(['read', 'refused']));
});
