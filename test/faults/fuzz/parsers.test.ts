import { compile } from '@flagrelay/core';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { SseParser } from '../../../packages/client/src/sse.ts';
import {
  compareVersions,
  versionParser,
} from '../../../packages/core/src/primitives/version.ts';
import {
  flagrelayEncoding,
  compileStored,
} from '../../../packages/proxy/src/sync/encoding.ts';
import { InputError } from '../../../packages/proxy/src/documents/input-error.ts';
import { defaultDocumentLimits } from '../../../packages/proxy/src/documents/syntax.ts';
import { RequestError } from '../../../packages/proxy/src/request-error.ts';
import {
  decodeRecords,
  encodeRecord,
} from '../../../packages/proxy/src/events/spool/record.ts';
import { readEvalRequest } from '../../../packages/proxy/src/vendors/configcat/grpc-messages.ts';
import { readResolveAllRequest } from '../../../packages/proxy/src/vendors/flagd/messages.ts';
import { configcatEncoding } from '../../../packages/proxy/src/vendors/configcat/cache-entry.ts';
import { flagAround } from '../../interop/goff/flags.ts';
import { context, expression, logic } from '../../interop/goff/queries.ts';
import { configcatDocument } from '../../support/configcat.ts';
import { methodOf, toStruct, toUser } from '../../support/grpc.ts';
import {
  evaluateAll,
  fuzz,
  fuzzAsync,
  noise,
  spliced,
  splices,
  unhurried,
} from './fuzzing.ts';

const { constantFrom: pick, oneof, tuple } = fc;

const textOf = (...units: string[]) =>
  fc.string({ unit: pick(...units), maxLength: 40 });

describe('a GO Feature Flag query', unhurried, () => {
  const token = pick(
    ...[...'()[]{}".,-\\ \n', ' and ', ' or ', 'not ', ' eq ', ' in ', ' pr'],
    ...['a', '1', '1.2.3', '1e999', 'null', '😀', '9'.repeat(30)],
  );
  const outcomeOf = (query: string, user: object) =>
    evaluateAll(compile({ flag: flagAround(query) }), user)[0];

  it('holds, does not hold, or is a problem, however damaged', () => {
    const outcomes = new Set();
    const query = oneof(expression, logic, fc.string({ unit: token }));
    const all = tuple(query, splices(oneof(token, noise)), context);
    fuzz(all, 1000, ([text, edits, user]) => {
      const result = outcomeOf(spliced(text, edits).toString(), {
        ...user,
        targetingKey: 'ann',
      });
      outcomes.add(result.errorCode ?? result.value);
    });
    expect(outcomes).toEqual(new Set([true, false, 'PARSE_ERROR']));
  });

  it.each(['(', 'not (', 'a pr and a pr or ', 'a.', '{"!":'])(
    'cannot overflow the stack with many of %j',
    (unit) => {
      const isLogic = unit.startsWith('{');
      const end = isLogic ? `1${'}'.repeat(20_000)}` : 'a eq 1';
      const user = { targetingKey: 'ann', a: 1 };
      const result = outcomeOf(unit.repeat(20_000) + end, user);
      expect([true, false, 'PARSE_ERROR']).toContain(
        result.errorCode ?? result.value,
      );
    },
  );
});

describe('a version', unhurried, () => {
  const number = pick('0', '1', '2', '10');
  const valid = tuple(
    fc.array(number, { minLength: 3, maxLength: 3 }),
    fc.array(oneof(number, pick('rc', '1a', '-')), { maxLength: 3 }),
  ).map(([parts, labels]) =>
    [parts.join('.'), labels.join('.')].filter(Boolean).join('-'),
  );
  const strict = versionParser();
  const lenient = versionParser({
    leadingV: true,
    missingParts: true,
    leadingZeros: true,
  });

  it('is read alike by the plain, strict and lenient parsers', () => {
    const pieces = oneof(pick(...'0.-+v\n', '9'.repeat(300)), noise);
    fuzz(tuple(valid, splices(pieces)), 1000, ([whole, edits]) => {
      const text = spliced(whole, edits).toString();
      const version = strict(text);
      if (edits.length === 0) expect(version).toBeDefined();
      if (version) expect(lenient(text)).toEqual(version);
      // Build metadata changes nothing, and keeps a version off the plain path.
      if (/^[\d.]{1,200}$/.test(text))
        expect(strict(`${text}+0`)).toEqual(version);
    });
  });

  it('has a total order', () => {
    const order = (left: string, right: string) =>
      Math.sign(compareVersions(strict(left)!, strict(right)!));
    // With one release for all three, the labels decide.
    const near = valid.map((text) => text.replace(/^[\d.]+/, '1.0.0'));
    const version = oneof(valid, near, near);
    fuzz(tuple(version, version, version), 1000, ([a, b, c]) => {
      expect(order(a, b) + order(b, a)).toBe(0);
      expect(order(a, b) === 0).toBe(a === b);
      if (order(a, b) < 0 && order(b, c) < 0) expect(order(a, c)).toBe(-1);
    });
  });
});

it('reads any event stream alike, however it is cut', unhurried, () => {
  const text = textOf(
    ...['data:', 'data', 'id:', 'event:', 'retry:', ...': 7\0é😀\ufeff'],
    ...['\n', '\r', '\r\n', '\n\n', '\ndata: '],
  );
  let messageCount = 0;
  const read = (chunks: Buffer[]) => {
    const parser = new SseParser(20);
    const seen: unknown[] = [];
    try {
      for (const chunk of chunks) {
        for (const message of parser.push(chunk)) seen.push(message);
      }
    } catch (error) {
      expect(String(error)).toContain('over 20 characters');
      seen.push('too long');
    }
    messageCount += seen.filter((it) => it !== 'too long').length;
    return [seen, parser.lastEventId, parser.retryMs];
  };
  const size = fc.integer({ min: 1, max: 9 });
  fuzz(tuple(text, splices(noise), size), 1000, ([whole, edits, step]) => {
    const bytes = spliced(whole, edits);
    const chunks = Array.from({ length: bytes.length }, (_, index) =>
      bytes.subarray(index * step, (index + 1) * step),
    );
    expect(read(chunks)).toEqual(read([bytes]));
  });
  expect(messageCount).toBeGreaterThan(100);
});

it.for([
  ['Flagrelay', flagrelayEncoding],
  ['ConfigCat', configcatEncoding],
] as const)(
  "revives a damaged cache entry in %s's encoding, or says why not",
  unhurried,
  async ([, encoding]) => {
    const [key, setting] = Object.entries(configcatDocument().f)[0];
    const stored = encoding.encode({
      format: 'configcat',
      etag: '"a"',
      fetchedAt: 1798000000000,
      defaultContext: { region: 'eu' },
      text: JSON.stringify({ f: { [key]: setting } }),
    });
    const read = (bytes: Buffer) =>
      compileStored(bytes, encoding, defaultDocumentLimits);
    const outcomes = new Set();
    const pieces = oneof(pick(...'\n\r"\\{}[],:-9', 'e99', '/**/'), noise);
    await fuzzAsync(splices(pieces), 1000, async (edits) => {
      let loaded;
      try {
        loaded = await read(spliced(stored, edits));
      } catch (error) {
        if (!(error instanceof InputError)) {
          expect(String(error)).toMatch(/^Error: its? /);
        }
        outcomes.add('refused');
        return;
      }
      outcomes.add('revived');
      const { snapshot, flags } = loaded;
      evaluateAll(flags, {});
      expect(() => new Headers({ etag: snapshot.etag })).not.toThrow();
      expect(new Date(snapshot.fetchedAt).getTime()).not.toBeNaN();
      const again = await read(Buffer.from(encoding.encode(snapshot)));
      expect(again.snapshot).toEqual(snapshot);
    });
    expect(outcomes).toEqual(new Set(['refused', 'revived']));
  },
);

it('finds each whole spool record, and invents none', unhurried, () => {
  const marker = Buffer.from([0xff, 0x45, 0x56, 1]);
  const record = fc.record({
    first: fc.maxSafeNat(),
    count: fc.nat(),
    keys: pick(Buffer.alloc(0), Buffer.concat([marker, marker])),
    bytes: fc.json({ maxDepth: 1 }).map((text) => Buffer.from(`${text}\n`)),
  });
  const damage = splices(oneof(noise, fc.constant(marker)));
  const written = fc.array(tuple(record, damage), { maxLength: 5 });
  const bytesOf = (it) => Buffer.concat(encodeRecord(it));
  fuzz(written, 1000, (entries) => {
    const file = Buffer.concat(
      entries.map(([it, edits]) => spliced(bytesOf(it), edits)),
    );
    const whole = entries
      .map(([it]) => bytesOf(it))
      .filter((bytes) => file.includes(bytes));
    const asSet = (all: Buffer[]) =>
      new Set(all.map((it) => it.toString('hex')));
    expect(asSet(decodeRecords(file).map(bytesOf))).toEqual(asSet(whole));
  });
});

// protobuf.test.ts compares whole messages with protobufjs, and overwrites bytes.
it(
  'reads or refuses a gRPC request with bytes added or lost',
  unhurried,
  () => {
    const flagd = methodOf('v1/ResolveAll').requestSerialize;
    const configcat = methodOf('configcat/EvalFlag').requestSerialize;
    const attribute = oneof(
      fc.string(),
      fc.double(),
      fc.array(fc.string()),
      fc.date({ noInvalidDate: true }),
    );
    const request = oneof(
      fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3 })).map((it) => ({
        bytes: flagd({ context: toStruct(it) }),
        read: readResolveAllRequest,
      })),
      fc.dictionary(fc.string(), attribute).map((it) => ({
        bytes: configcat({
          key: 'a',
          target: { sdkId: 'b' },
          user: toUser(it),
        }),
        read: readEvalRequest,
      })),
    );
    const pieces = oneof(noise, fc.constant(Buffer.alloc(9, 0xff)));
    const outcomes = new Set();
    fuzz(tuple(request, splices(pieces)), 1000, ([{ bytes, read }, edits]) => {
      try {
        read(spliced(bytes, edits), 64);
        outcomes.add('read');
      } catch (error) {
        if (!(error instanceof RequestError) || edits.length === 0) throw error;
        outcomes.add(error.kind);
      }
    });
    expect(outcomes).toEqual(new Set(['read', 'malformed']));
  },
);
