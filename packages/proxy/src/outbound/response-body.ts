import { decoders } from '../content-encodings.ts';
import { codeOf } from '../errors.ts';

/** Reads and decompresses a response. `maxBytes` applies before and after. */
export async function readResponseBody(
  stream: AsyncIterable<Buffer>,
  contentEncoding: string | undefined,
  maxBytes: number,
): Promise<Buffer> {
  const tooLarge = `the response is over ${maxBytes} bytes (limits.document_bytes)`;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > maxBytes) throw new Error(tooLarge);
    chunks.push(chunk);
  }
  const bytes = Buffer.concat(chunks);
  const encoding = contentEncoding?.toLowerCase() ?? '';
  // Object stores repeat what an uploader set, such as "utf-8", on plain bytes.
  const decode = decoders.get(encoding);
  if (!decode || size === 0) return bytes;
  try {
    return await decode(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    throw new Error(
      codeOf(error) === 'ERR_BUFFER_TOO_LARGE'
        ? tooLarge
        : `the response is not valid ${encoding}`,
      { cause: error },
    );
  }
}
