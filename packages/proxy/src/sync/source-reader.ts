import type { CompiledSnapshot, Snapshot } from '../environments/snapshot.ts';
import type { Source, SourceSnapshot } from '../sources/source.ts';
import { compileSnapshot } from './compile.ts';

/** Says who fetched a snapshot. Empty for a source without a credential. */
export type CredentialMark = Pick<Snapshot, 'credential' | 'pollIntervalMs'>;

/**
 * Turns what a source fetches or pushes into compiled snapshots. A push waits
 * for the next read, and reads never overlap, so an older document cannot finish
 * compiling after a newer one. Wherever the order is in doubt, it fetches.
 */
export class SourceReader {
  readonly #source: Source;
  readonly #mark: CredentialMark;
  #pushed: SourceSnapshot | undefined;
  /** The ETag of the snapshot that the source last gave or confirmed. */
  #lastEtag: string | undefined;

  constructor(source: Source, mark: CredentialMark = {}) {
    this.#source = source;
    this.#mark = mark;
  }

  /** Calls `wake` whenever a read is due early, until `signal` aborts. */
  watch(wake: () => void, signal: AbortSignal): void {
    const notify = (pushed?: SourceSnapshot): void => {
      this.#pushed = pushed;
      wake();
    };
    const onChange = (): void => {
      notify();
    };
    this.#source.watch?.({ onChange, onSnapshot: notify }, signal);
  }

  /** Makes the next read ask the source. */
  discardPush(): void {
    this.#pushed = undefined;
  }

  /** Resolves to `undefined` when nothing has changed since `held`. */
  async read(
    held: CompiledSnapshot | undefined,
    signal: AbortSignal,
    previous = held?.flags,
  ): Promise<CompiledSnapshot | undefined> {
    // Under another credential, the same ETag may name other flags.
    const isOwn = held?.snapshot.credential === this.#mark.credential;
    const current = isOwn ? held?.snapshot : undefined;
    const next = await this.#takeNext(current, signal);
    this.#lastEtag = (next ?? current)?.etag;
    if (!next) return undefined;
    const { parsed, onCompileError, ...header } = next;
    const context = { previous, signal };
    try {
      return await compileSnapshot(
        parsed,
        { ...header, ...this.#mark },
        context,
      );
    } catch (error) {
      throw onCompileError?.(error) ?? error;
    }
  }

  async #takeNext(
    current: Snapshot | undefined,
    signal: AbortSignal,
  ): Promise<SourceSnapshot | undefined> {
    const pushed = this.#pushed;
    try {
      if (pushed && pushed.etag === current?.etag) return undefined;
      // Flags that came from another node may be newer than this node's stream.
      if (pushed && this.#lastEtag === current?.etag) return pushed;
      return await this.#source.fetch(current, signal);
    } finally {
      // A push that came during a fetch may be older than the fetch's answer.
      this.#pushed = undefined;
    }
  }
}
