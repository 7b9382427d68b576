import { findRoundedNumber, isObject, type JsonObject } from '@flagrelay/core';
import type { Environment } from '../../environments/environment.ts';
import { commitEdit, type Edit } from '../../management/edit.ts';
import { ManagementError } from '../../management/error.ts';
import type { ManagedDocument } from '../../management/managed-document.ts';
import type { Repositories } from '../../management/repositories.ts';
import type { FlagRepository } from '../../management/repository.ts';
import { json, type Reply } from '../../server/http/reply.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import type { Route } from '../../server/http/route.ts';

export interface AdminRoute extends Pick<Route, 'method' | 'path'> {
  handle(request: AdminRequest): Reply | Promise<Reply>;
}

/** Where each environment's routes are. */
export const environmentPath = '/admin/v1/environments/{environment}';

const maxReasonLength = 1000;

/** A request whose admin key has been checked. */
export class AdminRequest {
  readonly http: RequestContext;
  readonly repositories: Repositories;
  /** Set once an edit is stored that this node could not begin to serve. */
  isPending = false;
  readonly #actor: string;

  constructor(http: RequestContext, repositories: Repositories, actor: string) {
    this.http = http;
    this.repositories = repositories;
    this.#actor = actor;
  }

  get environment(): Environment {
    return this.http.authorizer.resolveEnvironment(this.http.credentials());
  }

  /** Refuses, with the reason, if the environment cannot be edited. */
  get repository(): FlagRepository {
    const repository = this.repositories.findRepository(this.environment);
    if (typeof repository !== 'string') return repository;
    throw new ManagementError(
      409,
      `"${this.environment.id}" cannot be edited. ${repository}`,
    );
  }

  /** `undefined` if the environment cannot be edited, and so has none. */
  async readManaged(): Promise<ManagedDocument | undefined> {
    const repository = this.repositories.findRepository(this.environment);
    return typeof repository === 'string' ? undefined : repository.read();
  }

  /** The body of an edit. One whose digits could not be stored is refused. */
  async body(): Promise<unknown> {
    const bytes = await this.http.body();
    const body = this.http.parse(bytes);
    const digits = findRoundedNumber(bytes.toString('latin1'));
    if (digits === undefined) return body;
    throw new ManagementError(
      422,
      `the number ${digits.slice(0, 80)} is too long to keep every digit. Quote it.`,
    );
  }

  /** The body of a request that holds a context. */
  async evaluation(): Promise<Record<string, unknown>> {
    const bytes = await this.http.body();
    return requireObject(this.http.parse(bytes, this.environment));
  }

  async object(): Promise<JsonObject>;
  async object(): Promise<object> {
    return requireObject(await this.body());
  }

  async edit(computeChanges: Edit['computeChanges']): Promise<ManagedDocument> {
    const reason = this.http.query.get('reason')?.trim() ?? '';
    if (reason.length > maxReasonLength) {
      throw new ManagementError(
        400,
        `the reason is over ${maxReasonLength} characters.`,
      );
    }
    const { environment, repository } = this;
    const { managed, isServed } = await commitEdit({
      environment,
      repository,
      computeChanges,
      actor: this.#actor,
      reason: reason === '' ? undefined : reason,
    });
    this.isPending = !isServed;
    return managed;
  }

  /** Refuses if `If-Match` names another version. No `etag` means that it is gone. */
  requireMatch(etag: string | undefined): void {
    const wanted = this.http.header('if-match');
    if (wanted === undefined) return;
    if (
      etag !== undefined &&
      (wanted === '*' || this.http.notModified(etag, wanted))
    )
      return;
    throw new ManagementError(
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

  #count(name: string, initial: number, max: number): number {
    const text = this.http.query.get(name) ?? String(initial);
    if (/^\d+$/.test(text) && Number(text) <= max) return Number(text);
    throw new ManagementError(
      400,
      `${name} must be a whole number from 0 to ${max}.`,
    );
  }
}

function requireObject(body: unknown): Record<string, unknown> {
  const object = body ?? {};
  if (isObject(object)) return object;
  throw new ManagementError(400, 'the body must be a JSON object.');
}
