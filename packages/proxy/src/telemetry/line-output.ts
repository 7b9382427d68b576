import { constants, fstatSync, openSync, writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { getErrorCode, getErrorMessage } from '../errors.ts';

const maxQueuedBytes = 1024 * 1024;
const maxRetryMs = 100;
/** A reader that takes nothing for this long counts as failed. */
const stalledAfterMs = 5000;
/** How long the last lines may delay the exit. */
const closeTimeoutMs = 2000;

type FlushCallback = (error?: Error) => void;

/**
 * Writes to standard output or standard error, and never throws or waits for a
 * reader. Lines are written at once where possible, so that a crash loses none.
 * The others wait in a bounded queue, and those beyond it are dropped.
 */
export class LineOutput {
  droppedLines = 0;
  /** Called when writing works again, with the number of lines that were lost. */
  onRecovery: ((droppedLines: number) => void) | undefined;
  readonly #fd: number;
  readonly #queue: Buffer[] = [];
  readonly #flushes: FlushCallback[] = [];
  #queuedBytes = 0;
  #reportedLines = 0;
  #progressAt = 0;
  #retryTimer: NodeJS.Timeout | undefined;

  constructor(stream: NodeJS.WriteStream & { fd: number }) {
    // Node writes its own warnings to the stream.
    stream.on('error', () => undefined);
    this.#fd = openNonBlocking(stream.fd);
  }

  write(line: string): void {
    if (this.#queuedBytes >= maxQueuedBytes) {
      this.droppedLines++;
      return;
    }
    const bytes = Buffer.from(line);
    this.#queuedBytes += bytes.length;
    if (this.#queue.push(bytes) > 1) return;
    this.#progressAt = performance.now();
    this.#drain();
  }

  /** Calls back once no line is waiting, or with the reason why some are. */
  flush(callback: FlushCallback): void {
    if (this.#queue.length === 0) callback();
    else this.#flushes.push(callback);
  }

  /** Gives the waiting lines a last, limited chance. */
  async close(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise((resolve) => {
      timer = setTimeout(resolve, closeTimeoutMs);
      this.flush(resolve);
    });
    clearTimeout(timer);
    clearTimeout(this.#retryTimer);
  }

  #drain(): void {
    try {
      for (let bytes; (bytes = this.#queue[0]);) {
        const written = writeSync(this.#fd, bytes);
        this.#queuedBytes -= written;
        this.#progressAt = performance.now();
        if (written === bytes.length) this.#queue.shift();
        else this.#queue[0] = bytes.subarray(written);
      }
    } catch (error) {
      this.#retryAfter(error);
      return;
    }
    const lost = this.droppedLines - this.#reportedLines;
    this.#reportedLines = this.droppedLines;
    if (lost > 0) this.onRecovery?.(lost);
    if (this.#queue.length === 0) this.#settleFlushes();
  }

  #retryAfter(error: unknown): void {
    const stuckMs = performance.now() - this.#progressAt;
    this.#retryTimer = setTimeout(
      () => {
        this.#drain();
      },
      Math.min(stuckMs, maxRetryMs),
    ).unref();
    const isFull = getErrorCode(error) === 'EAGAIN';
    if (isFull && stuckMs < stalledAfterMs) return;
    const cause = isFull ? 'its reader has stalled' : getErrorMessage(error);
    this.#settleFlushes(new Error(`cannot write to the log: ${cause}`));
  }

  #settleFlushes(error?: Error): void {
    for (const callback of this.#flushes.splice(0)) callback(error);
  }
}

/**
 * Node makes pipes and sockets non-blocking, but not terminals, and a process
 * that shares a pipe can undo it. On Linux, opening either anew gives this
 * process a mode of its own.
 */
function openNonBlocking(fd: number): number {
  const { O_WRONLY, O_NONBLOCK, O_NOCTTY } = constants;
  try {
    if (!isatty(fd) && !fstatSync(fd).isFIFO()) return fd;
    return openSync(`/proc/self/fd/${fd}`, O_WRONLY | O_NONBLOCK | O_NOCTTY);
  } catch {
    return fd;
  }
}
