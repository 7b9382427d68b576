import type { ServerResponse } from 'node:http';
import { decoders } from '../../content-encodings.ts';
import { tooManyBytes, type ByteQuota } from '../../limits/byte-quota.ts';
import { uncountedRequestBytes } from '../../limits/load-shedder.ts';
import { RequestError } from '../../request-error.ts';
import { Semaphore } from '../../semaphore.ts';
import { onClosed } from './on-closed.ts';
import { RequestBatcher } from './request-batcher.ts';

/** A size limit, with the option that sets it. */
export interface BodyLimit {
  readonly bytes: number;
  readonly option: string;
}

// A decoder has memory of its own that cannot be counted: up to 16 MiB for Brotli.
const maxDecoders = 2;
// A chunk takes some two hundred bytes of the heap, even if it brings only one.
const maxLooseChunks = 256;

/** Reads request bodies, and counts their bytes as they arrive and decompress. */
export class BodyReader {
  readonly #quota: ByteQuota;
  readonly #batcher = new RequestBatcher();
  readonly #decoders = new Semaphore(maxDecoders);

  constructor(quota: ByteQuota) {
    this.#quota = quota;
  }

  /** The limit applies before and after decompression. Rejects with `RequestError`. */
  read(response: ServerResponse, limit: BodyLimit): Promise<Buffer> {
    const encoding = response.req.headers['content-encoding']?.toLowerCase();
    return encoding === undefined || encoding === 'identity'
      ? this.#receive(response, limit)
      : this.#decompress(response, limit, encoding);
  }

  #receive(response: ServerResponse, limit: BodyLimit): Promise<Buffer> {
    const request = response.req;
    return new Promise((resolve, reject) => {
      if (Number(request.headers['content-length']) > limit.bytes) {
        throw tooLarge(limit);
      }
      const body = new BodyBuffer(response, limit, this.#quota);
      const finish = (): void => {
        this.#batcher.add(() => {
          resolve(body.take());
        });
      };
      const append = (chunk: Buffer): void => {
        const requestError = body.append(chunk);
        if (!requestError) return;
        // The rest is read and dropped, so that the caller gets to see the answer.
        request.off('data', append).off('end', finish);
        reject(requestError);
      };
      request.on('data', append).on('end', finish);
      request.on('error', () => {
        reject(endedEarly());
      });
    });
  }

  async #decompress(
    response: ServerResponse,
    limit: BodyLimit,
    encoding: string,
  ): Promise<Buffer> {
    const decode = decoders.get(encoding);
    if (!decode) {
      const known = [...decoders.keys()].join(', ');
      throw new RequestError(
        'unsupported',
        `Content-Encoding must be one of: ${known}.`,
      );
    }
    // A decoder starts only on a whole body, so that a slow sender keeps none busy.
    const compressed = await this.#receive(response, limit);
    const body = new BodyBuffer(response, limit, this.#quota);
    await this.#decoders.acquire();
    try {
      if (response.req.socket.destroyed) throw endedEarly();
      for await (const chunk of decode(compressed)) {
        const requestError = body.append(chunk);
        if (requestError) throw requestError;
      }
      return body.take();
    } catch (error) {
      if (error instanceof RequestError) throw error;
      throw new RequestError('malformed', `the body is not valid ${encoding}.`);
    } finally {
      this.#decoders.release();
    }
  }
}

/** A body's chunks. They count against the quota until the response has closed. */
class BodyBuffer {
  readonly #response: ServerResponse;
  readonly #limit: BodyLimit;
  readonly #quota: ByteQuota;
  readonly #chunks: Buffer[] = [];
  #looseChunks = 0;
  #size = 0;
  #isCounted = false;

  constructor(response: ServerResponse, limit: BodyLimit, quota: ByteQuota) {
    this.#response = response;
    this.#limit = limit;
    this.#quota = quota;
  }

  /** Adds a chunk, or else drops the whole body and returns the reason. */
  append(chunk: Buffer): RequestError | undefined {
    this.#size += chunk.length;
    const requestError = this.#count(chunk);
    if (requestError) {
      this.#chunks.length = 0;
      this.#quota.release(this.#response);
      return requestError;
    }
    this.#chunks.push(chunk);
    if (++this.#looseChunks === maxLooseChunks) {
      this.#chunks.push(Buffer.concat(this.#chunks.splice(-maxLooseChunks)));
      this.#looseChunks = 0;
    }
    return undefined;
  }

  /** Joins the chunks, and lets go of them. */
  take(): Buffer {
    return Buffer.concat(this.#chunks.splice(0));
  }

  #count(chunk: Buffer): RequestError | undefined {
    const response = this.#response;
    const quota = this.#quota;
    if (this.#size > this.#limit.bytes) return tooLarge(this.#limit);
    if (this.#size <= uncountedRequestBytes) return undefined;
    // Nothing would release what is counted after the connection has closed.
    if (response.req.socket.destroyed) return endedEarly();
    const bytes = this.#isCounted ? chunk.length : this.#size;
    if (!quota.acquire(response, bytes)) return tooManyBytes();
    if (!this.#isCounted) {
      this.#isCounted = true;
      onClosed(response, () => {
        quota.release(response);
      });
    }
    return undefined;
  }
}

function tooLarge({ bytes, option }: BodyLimit): RequestError {
  return new RequestError(
    'too-large',
    `the body is over ${bytes} bytes (${option}).`,
  );
}

function endedEarly(): RequestError {
  return new RequestError(
    'malformed',
    'the request ended before its body did.',
  );
}
