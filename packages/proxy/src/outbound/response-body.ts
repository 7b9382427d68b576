import { decoders } from '../content-encodings.ts';

/** Reads and decompresses a response. `maxBytes` applies before and after. */
export async function readResponseBody(
  stream: AsyncIterable<Buffer>,
  contentEncoding: string | undefined,
  maxBytes: number,
): Promise<Buffer> {
  let bytes = await readAtMost(stream, maxBytes);
  const encoding = contentEncoding?.toLowerCase() ?? '';
  // Object stores repeat what an uploader set, such as "utf-8", on plain bytes.
  const decode = decoders.get(encoding);
  if (decode && bytes?.length) {
    try {
      bytes = await readAtMost(decode(bytes), maxBytes);
    } catch (cause) {
      throw new Error(`the response is not valid ${encoding}`, { cause });
    }
  }
  if (bytes) return bytes;
  throw new Error(
    `the response is over ${maxBytes} bytes (limits.document_bytes)`,
  );
}

/** Stops reading, and resolves to `undefined`, once there is more than `maxBytes`. */
async function readAtMost(
  stream: AsyncIterable<Buffer>,
  maxBytes: number,
): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
