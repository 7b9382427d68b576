import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { SseParser } from './sse.ts';

const bytes = (text: string) => new TextEncoder().encode(text);
const read = (parser: SseParser, text: string) => [...parser.push(bytes(text))];

describe('SseParser', () => {
  const text =
    '\uFEFF: hello\r\nid: 7\r\ndata: żółć\r\ndata:  two\r\n\r\n' +
    'event: put\rdata\r\r' +
    'retry: 250\nretry: soon\nid: a\0b\nunknown: x\n\n' +
    'data:{"a":1}\n\nid: 8\ndata: unfinished';

  it('reads the same events wherever the chunks end', () => {
    const all = bytes(text);
    const cuts = fc.array(fc.nat(all.length));
    fc.assert(
      fc.property(cuts, (ends) => {
        const parser = new SseParser(100);
        const sorted = [...ends.sort((a, b) => a - b), all.length];
        const messages = sorted.flatMap((end, index) => [
          ...parser.push(all.subarray(sorted[index - 1] ?? 0, end)),
        ]);
        expect(messages).toEqual([
          { event: 'message', data: 'żółć\n two' },
          { event: 'put', data: '' },
          { event: 'message', data: '{"a":1}' },
        ]);
        expect(parser).toMatchObject({ lastEventId: '7', retryMs: 250 });
      }),
      { seed: 1 },
    );
  });

  it('takes an id from an event without data', () => {
    const parser = new SseParser(100, 'old');
    expect(read(parser, 'id: new\n\n')).toEqual([]);
    expect(parser.lastEventId).toBe('new');
  });

  it.each(['x'.repeat(30), 'data: 12345\n'.repeat(3)])(
    'refuses a line or an event that never ends',
    (chunk) => {
      const parser = new SseParser(40);
      read(parser, chunk);
      expect(() => [read(parser, chunk), read(parser, chunk)]).toThrow(
        'over 40 characters',
      );
    },
  );
});
