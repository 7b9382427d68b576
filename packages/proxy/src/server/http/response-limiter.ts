import type { ServerResponse } from 'node:http';
import { tooManyBytes, type ByteQuota } from '../../limits/byte-quota.ts';
import { uncountedResponseBytes } from '../../limits/load-shedder.ts';
import { onClosed } from './on-closed.ts';

/** Counts the large bodies that are being sent, which a slow reader keeps in memory. */
export class ResponseLimiter {
  readonly #quota: ByteQuota;
  /** A document is one buffer for all who download it, so it is counted once. */
  readonly #readers = new Map<object, number>();

  constructor(quota: ByteQuota) {
    this.#quota = quota;
  }

  /** Counts `body` until `response` has closed. Throws `RequestError` if there is no room. */
  acquire(response: ServerResponse, body: Buffer | string | undefined): void {
    if (body === undefined || body.length <= uncountedResponseBytes) return;
    const holder = typeof body === 'string' ? response : body;
    const readers = this.#readers.get(holder) ?? 0;
    if (readers === 0 && !this.#quota.acquire(holder, body.length)) {
      throw tooManyBytes();
    }
    this.#readers.set(holder, readers + 1);
    onClosed(response, () => {
      this.#release(holder);
    });
  }

  #release(holder: object): void {
    const readers = (this.#readers.get(holder) ?? 1) - 1;
    if (readers > 0) {
      this.#readers.set(holder, readers);
    } else {
      this.#readers.delete(holder);
      this.#quota.release(holder);
    }
  }
}
