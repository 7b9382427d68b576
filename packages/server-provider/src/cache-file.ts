import { createHash } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import {
  buildBaseUrl,
  isCachedResponse,
  isRecord,
  parseRecord,
  randomId,
  type CachedResponse,
  type ProviderOptions,
} from '@flagrelay/client';

const version = 1;

/** The last good answer of one relay and environment, on disk. */
export class CacheFile {
  readonly path: string;
  /** Tells environments apart, without putting the key on disk. */
  readonly #scope: string;

  constructor(path: string, options: ProviderOptions) {
    this.path = path;
    this.#scope = createHash('sha256')
      .update(JSON.stringify([buildBaseUrl(options), options.apiKey]))
      .digest('hex');
  }

  /** Gives `undefined` if there is no file, and throws if it is of no use. */
  async read(): Promise<CachedResponse | undefined> {
    const text = await readFile(this.path, 'utf8').catch((error: unknown) => {
      if (isRecord(error) && error.code === 'ENOENT') return undefined;
      throw error;
    });
    if (text === undefined) return undefined;
    const stored = parseRecord(text);
    if (stored.version !== version || !isCachedResponse(stored.copy)) {
      throw new Error(`it is not a cache file of version ${version}.`);
    }
    if (stored.scope !== this.#scope) {
      throw new Error('it is for another endpoint, environment or key.');
    }
    return stored.copy;
  }

  /** Replaces the file whole, so that processes can share it. */
  async write(copy: CachedResponse): Promise<void> {
    const draft = `${this.path}.${randomId()}.tmp`;
    const text = JSON.stringify({ version, scope: this.#scope, copy });
    await mkdir(dirname(this.path), { recursive: true });
    try {
      await writeFile(draft, text, { mode: 0o600, flush: true });
      await rename(draft, this.path);
    } finally {
      await rm(draft, { force: true });
    }
  }
}
