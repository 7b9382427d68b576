// The management API, as the console uses it.
import type { JsonObject, JsonValue, Problem, Result } from '@flagrelay/core';

export interface Environment {
  readonly id: string;
  readonly source: string;
  readonly status: 'initializing' | 'healthy' | 'degraded' | 'down';
  readonly error?: string;
  readonly ageSeconds?: number;
  readonly format?: string;
  /** Changes with the document, so pages load again when it does. */
  readonly release?: string;
  readonly flags: number;
  readonly problems: number;
  readonly editable: boolean;
  readonly readOnlyReason?: string;
}

export type Kind = 'flags' | 'segments';
export type Item = JsonObject & { readonly key: string };
export type Series = Readonly<Record<string, readonly number[]>>;

export interface Versioned {
  readonly item: Item;
  readonly etag: string;
}

export interface HistoryEntry {
  readonly version: number;
  readonly time: string;
  readonly actor: string | null;
  readonly reason?: string;
  readonly changes: readonly {
    kind: string;
    key: string;
    before?: JsonValue;
    after?: JsonValue;
  }[];
}

export interface Usage {
  readonly flags: readonly string[];
  readonly segments: readonly string[];
}

/** An error response, or with status 0 a relay that cannot be reached. */
export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly status: number;
  readonly problems: readonly string[];

  constructor(
    status: number,
    message: string,
    problems: readonly string[] = [],
  ) {
    super(message.charAt(0).toUpperCase() + message.slice(1));
    this.status = status;
    this.problems = problems;
  }
}

interface Request {
  readonly method?: string;
  readonly query?: readonly [string, string][];
  readonly body?: unknown;
  readonly etag?: string;
}

const readBody: <Body>(response: Response) => Promise<Body> = (response) =>
  response.json();

export class Api {
  readonly #key: string;

  constructor(key: string) {
    this.#key = key;
  }

  environments(): Promise<Environment[]> {
    return this.#all([]);
  }

  list(id: string, kind: Kind): Promise<Item[]> {
    return this.#all([id, kind]);
  }

  problems(id: string): Promise<Problem[]> {
    return this.#all([id, 'problems']);
  }

  history(id: string): Promise<HistoryEntry[]> {
    return this.#all([id, 'history']);
  }

  /** `undefined` if there is none. */
  async get(
    id: string,
    kind: Kind,
    key: string,
  ): Promise<Versioned | undefined> {
    try {
      return await versioned(await this.#send([id, kind, key]));
    } catch (error) {
      if (error instanceof ApiError && error.status === 404) return undefined;
      throw error;
    }
  }

  /** Replaces the version `etag`, or creates the item if there is none. */
  async save(
    id: string,
    kind: Kind,
    item: Item,
    etag: string | undefined,
    reason: string,
  ): Promise<Versioned> {
    const request: Request = { body: item, etag, query: [['reason', reason]] };
    return versioned(
      await (etag === undefined
        ? this.#send([id, kind], { ...request, method: 'POST' })
        : this.#send([id, kind, item.key], { ...request, method: 'PUT' })),
    );
  }

  async remove(
    id: string,
    kind: Kind,
    { item, etag }: Versioned,
    reason: string,
  ): Promise<void> {
    await this.#send([id, kind, item.key], {
      method: 'DELETE',
      etag,
      query: [['reason', reason]],
    });
  }

  /** Refused if the history has gone on past `latest`. */
  async restore(
    id: string,
    version: number,
    latest: number,
    reason: string,
  ): Promise<void> {
    await this.#send([id, 'history', String(version), 'restore'], {
      method: 'POST',
      etag: `"${latest}"`,
      query: [['reason', reason]],
    });
  }

  async usage(id: string, key: string): Promise<Usage> {
    return readBody(await this.#send([id, 'segments', key, 'usage']));
  }

  async activity(
    id: string,
    keys: readonly string[],
  ): Promise<Map<string, Series>> {
    const response = await this.#send([id, 'activity'], {
      query: keys.map((key) => ['flag', key]),
    });
    const { flags } = await readBody<{ flags: Record<string, Series> }>(
      response,
    );
    return new Map(Object.entries(flags));
  }

  async evaluate(
    id: string,
    context: JsonObject,
    at: string | undefined,
  ): Promise<(Result & { key: string })[]> {
    const response = await this.#send([id, 'evaluate'], {
      method: 'POST',
      body: { context, at },
    });
    return (await readBody<{ results: (Result & { key: string })[] }>(response))
      .results;
  }

  async #all<Member>(path: string[]): Promise<Member[]> {
    const members: Member[] = [];
    for (;;) {
      const query: Request['query'] = [
        ['limit', '1000'],
        ['offset', String(members.length)],
      ];
      const { items, total } = await readBody<{
        items: Member[];
        total: number;
      }>(await this.#send(path, { query }));
      if (members.push(...items) >= total || items.length === 0) return members;
    }
  }

  async #send(
    path: string[],
    { method, query = [], body, etag }: Request = {},
  ): Promise<Response> {
    const address = [
      '../admin/v1/environments',
      ...path.map(encodeURIComponent),
    ].join('/');
    const response = await fetch(
      `${address}?${new URLSearchParams([...query]).toString()}`,
      {
        method,
        headers: { 'X-API-Key': this.#key, ...(etag && { 'If-Match': etag }) },
        body: body === undefined ? undefined : JSON.stringify(body),
        signal: AbortSignal.timeout(30_000),
      },
    ).catch(() => {
      throw new ApiError(0, 'the relay cannot be reached.');
    });
    if (response.ok) return response;
    const problem = await readBody<{ detail?: string; problems?: Problem[] }>(
      response,
    ).catch(() => undefined);
    throw new ApiError(
      response.status,
      problem?.detail ?? `the relay answered ${response.status}.`,
      problem?.problems?.map(({ message }) => message),
    );
  }
}

async function versioned(response: Response): Promise<Versioned> {
  return {
    item: await readBody(response),
    etag: response.headers.get('ETag') ?? '',
  };
}
