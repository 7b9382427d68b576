import { isObject, type JsonObject } from '@flagrelay/core';
import type { Book } from '../../management/repository.ts';
import type { Books } from '../../management/repositories.ts';
import { commitEdit, type Edit } from '../../management/edit.ts';
import type { Ledger } from '../../management/managed-document.ts';
import { AdminProblem } from '../../management/error.ts';
import type { Environment } from '../../environments/environment.ts';
import type { Call } from '../../server/http/request-context.ts';
import { json, type Reply } from '../../server/http/reply.ts';
import type { Route } from '../../server/http/route.ts';

export interface AdminRoute extends Pick<Route, 'method' | 'path'> {
  handle(request: AdminRequest): Reply | Promise<Reply>;
}

/** Where each environment's routes are. */
export const base = '/admin/v1/environments/{environment}';

const longestReason = 1000;

/** A request whose admin key has been checked. */
export class AdminRequest {
  readonly call: Call;
  readonly books: Books;
  /** Set once an edit is stored that this node could not begin to serve. */
  isPending = false;
  readonly #actor: string;

  constructor(call: Call, books: Books, actor: string) {
    this.call = call;
    this.books = books;
    this.#actor = actor;
  }

  get environment(): Environment {
    return this.call.access.choose(this.call.credentials());
  }

  /** Refuses, with the reason, if the environment cannot be edited. */
  get book(): Book {
    const book = this.books.of(this.environment);
    if (typeof book !== 'string') return book;
    throw new AdminProblem(
      409,
      `"${this.environment.id}" cannot be edited. ${book}`,
    );
  }

  /** `undefined` if the environment cannot be edited, and so has none. */
  async ledger(): Promise<Ledger | undefined> {
    const book = this.books.of(this.environment);
    return typeof book === 'string' ? undefined : book.read();
  }

  async body(): Promise<unknown> {
    return this.call.parse(await this.call.body());
  }

  async object(): Promise<JsonObject>;
  async object(): Promise<object> {
    const body = (await this.body()) ?? {};
    if (isObject(body)) return body;
    throw new AdminProblem(400, 'the body must be a JSON object.');
  }

  async edit(changesTo: Edit['changesTo']): Promise<Ledger> {
    const reason = this.call.query.get('reason')?.trim() ?? '';
    if (reason.length > longestReason) {
      throw new AdminProblem(
        400,
        `the reason is over ${longestReason} characters.`,
      );
    }
    const { environment, book } = this;
    const { ledger, isServed } = await commitEdit({
      environment,
      book,
      changesTo,
      actor: this.#actor,
      reason: reason === '' ? undefined : reason,
    });
    this.isPending = !isServed;
    return ledger;
  }

  /** Refuses if `If-Match` names another version. No `etag` means that it is gone. */
  requireMatch(etag: string | undefined): void {
    const wanted = this.call.header('if-match');
    if (wanted === undefined) return;
    if (
      etag !== undefined &&
      (wanted === '*' || this.call.notModified(etag, wanted))
    )
      return;
    throw new AdminProblem(
      412,
      etag
        ? 'it was changed since you read it.'
        : 'it was deleted since you read it, or never existed.',
    );
  }

  /** The page of `all` that `limit` and `offset` ask for. */
  page<Item>(all: readonly Item[], show: (item: Item) => unknown): Reply {
    const limit = this.#count('limit', 100, 1000);
    const offset = this.#count('offset', 0, Number.MAX_SAFE_INTEGER);
    const items = all.slice(offset, offset + limit).map(show);
    return json({ items, total: all.length, limit, offset });
  }

  #count(name: string, initial: number, most: number): number {
    const text = this.call.query.get(name) ?? String(initial);
    if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
    throw new AdminProblem(
      400,
      `${name} must be a whole number from 0 to ${most}.`,
    );
  }
}
