import {
  bulkPath,
  failure,
  Fetcher,
  getErrorMessage,
  parseRecord,
  readOutcome,
  readOutcomes,
  sameOutcome,
  type TextResponse,
  type Context,
  type CachedResponse,
  type Outcome,
  type ProviderOptions,
} from '@flagrelay/client';
import { possiblyChanged, type Mode, type OnChange } from './mode.ts';

/** Asks an OFREP server for each result. Its polls only watch that server. */
export class Remote implements Mode {
  hasFlags = false;
  readonly #isSigned: boolean;
  readonly #fetcher: Fetcher;
  readonly #onChange: OnChange;
  readonly #requestPoll: () => void;
  #response: CachedResponse | undefined;
  #outcomes: ReadonlyMap<string, Outcome> | undefined;

  /** `requestPoll` is called when an evaluation contradicts the last poll. */
  constructor(
    options: ProviderOptions,
    onChange: OnChange,
    requestPoll: () => void,
  ) {
    this.#isSigned = options.publicKeys !== undefined;
    this.#fetcher = new Fetcher(options);
    this.#onChange = onChange;
    this.#requestPoll = requestPoll;
  }

  /** Never rejects. */
  async evaluate(key: string, context: Context): Promise<Outcome> {
    let body: string;
    try {
      body = JSON.stringify({ context });
    } catch (error) {
      return failure('INVALID_CONTEXT', getErrorMessage(error));
    }
    try {
      const outcome = await this.#request(key, body);
      if (!this.hasFlags) this.#requestPoll();
      return outcome;
    } catch (error) {
      if (this.hasFlags) this.#requestPoll();
      return failure('GENERAL', getErrorMessage(error));
    }
  }

  async poll(signal: AbortSignal, changed: boolean): Promise<void> {
    const before = this.#outcomes;
    try {
      await this.#fetchAll(signal);
      this.hasFlags = true;
    } catch (error) {
      this.hasFlags = false;
      throw error;
    }
    const after = this.#outcomes;
    if (!before || !after) {
      if (changed) this.#onChange(undefined);
      return;
    }
    const keys = possiblyChanged(before, after);
    const differs = (key: string): boolean =>
      !sameOutcome(before.get(key), after.get(key));
    if (changed ? keys.length > 0 : keys.some(differs)) this.#onChange(keys);
  }

  async #request(key: string, body: string): Promise<Outcome> {
    const path = `${bulkPath}/${encodeURIComponent(key)}`;
    const copy = await this.#fetcher.fetch(
      path,
      { body },
      undefined,
      isEvaluationResponse,
    );
    const item = parseRecord(copy.body);
    if (this.#isSigned && item.key !== key) {
      throw new Error('refused flags: the signature is for another flag.');
    }
    if ((item.value ?? item.reason ?? item.errorCode) === undefined) {
      throw new Error('the answer is not an OFREP result.');
    }
    return readOutcome(item);
  }

  /** Evaluates every flag for nobody, which records no evaluation. */
  async #fetchAll(signal: AbortSignal): Promise<void> {
    const request = { body: '{"context":{}}', signal };
    const copy = await this.#fetcher.fetch(
      bulkPath,
      request,
      this.#response,
      lacksBulk,
    );
    if (copy === this.#response) return;
    const { flags } = parseRecord(copy.body);
    this.#outcomes = Array.isArray(flags) ? readOutcomes(flags) : undefined;
    this.#response = copy;
  }
}

/** Whether an error is about the flag or the context, not about the server. */
function isEvaluationResponse({ status, body }: TextResponse): boolean {
  return [400, 404].includes(status) && 'errorCode' in parseRecord(body);
}

/** Other servers may lack the bulk route, or want a targeting key for it. */
function lacksBulk({ status, body }: TextResponse): boolean {
  const { errorCode } = parseRecord(body);
  return errorCode !== 'GENERAL' && [400, 404, 405, 501].includes(status);
}
