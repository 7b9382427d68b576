import { parseDraftAsync } from './parse-async.ts';
import type { Draft, Parsed, RawFile } from './parse.ts';
import { refuseSlips } from './slips.ts';
import type { DocumentLimits } from './syntax.ts';

/**
 * The latest parsed version of each flag file. The file source and the management
 * API share it, so that neither parses what the other has read or written.
 */
export class ParseCache {
  readonly #latest = new Map<string, { bytes: Buffer; parsed: Draft }>();

  async parse(file: RawFile, limits: DocumentLimits): Promise<Parsed> {
    return refuseSlips(await this.parseDraft(file, limits));
  }

  async parseDraft(file: RawFile, limits: DocumentLimits): Promise<Draft> {
    const latest = this.#latest.get(file.name);
    if (latest?.bytes.equals(file.bytes)) return latest.parsed;
    const parsed = await parseDraftAsync(file, limits);
    this.set(file, parsed);
    return parsed;
  }

  set({ name, bytes }: RawFile, parsed: Parsed): void {
    this.#latest.set(name, { bytes, parsed });
  }
}
