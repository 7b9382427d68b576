import { isUtf8 } from 'node:buffer';
import { checkHeapLimit } from './heap-limit.ts';
import { InputError, createOffsetLocator } from './input-error.ts';

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. */
export function decode(file: string, bytes: Buffer): string {
  const encoding = detectEncoding(bytes);
  if (encoding === 'utf-32') {
    throw new InputError({
      file,
      message: 'this is UTF-32. Save it as UTF-8.',
    });
  }
  checkHeapLimit(bytes, 0);
  const text = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/\r(?!\n)/g, '\n');
  const damaged =
    encoding === 'utf-8' ? !isUtf8(bytes) : text.includes('\ufffd');
  const fault = text.indexOf(damaged ? '\ufffd' : '\0');
  if (fault === -1) return text;
  throw new InputError({
    ...createOffsetLocator(file, text)(fault),
    message: damaged
      ? `this is not valid ${encoding.toUpperCase()}; it may be in a legacy code page. Save it as UTF-8.`
      : 'there is a NUL character here, so this is not a text file.',
  });
}

/** Writes `text` in the encoding of `original`, with its byte-order mark if any. */
export function encodeLike(original: Buffer, text: string): Buffer {
  const encoding = detectEncoding(original);
  const start = new TextDecoder(encoding, { ignoreBOM: true }).decode(
    original.subarray(0, 4),
  );
  const marked = start.startsWith('\ufeff') ? `\ufeff${text}` : text;
  if (encoding === 'utf-8') return Buffer.from(marked);
  const bytes = Buffer.from(marked, 'utf16le');
  return encoding === 'utf-16be' ? bytes.swap16() : bytes;
}

// A document starts with an ASCII character, so zero bytes give away its width.
function detectEncoding([first, second, third, fourth]: Buffer): string {
  if (first === 0 && second === 0)
    return third === 0xfe || fourth ? 'utf-32' : 'utf-8';
  if (third === 0 && fourth === 0) return 'utf-32';
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
