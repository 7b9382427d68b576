import { isDeepStrictEqual } from 'node:util';
import type { JsonObject, JsonValue } from '@flagrelay/core';
import { ManagementError } from '../../management/error.ts';
import {
  listMembers,
  type ResourceKind,
  type ManagedDocument,
} from '../../management/managed-document.ts';
import { applyJsonPatch } from '../../management/patch.ts';
import { asObject, buildEtag, resources } from '../../management/resources.ts';
import { json, type Reply } from '../../server/http/reply.ts';
import {
  environmentPath,
  type AdminRequest,
  type AdminRoute,
} from './request.ts';

/** The routes of `/flags`, `/segments` or `/webhooks`. */
export function collectionRoutes(kind: ResourceKind): AdminRoute[] {
  const resource = resources[kind];
  const keyIn = (request: AdminRequest): string =>
    request.http.param('key') ?? '';
  const missing = (key: string): ManagementError =>
    new ManagementError(
      404,
      `there is no ${resource.noun} ${JSON.stringify(key)}.`,
    );

  /** An editable environment is read from its repository, so that ETags are never behind. */
  async function read(request: AdminRequest): Promise<Map<string, JsonValue>> {
    const managed = await request.readManaged().catch((error: unknown) => {
      if (kind === 'webhooks' || !request.environment.current) throw error;
    });
    if (managed) return listMembers(managed, kind);
    if (kind === 'webhooks') return new Map();
    const { flags } = request.environment.requireSnapshot();
    if (kind === 'segments') return new Map(flags.segments());
    return new Map(
      flags.keys.map((key) => [key, flags.describe(key)?.definition ?? null]),
    );
  }

  function show(
    request: AdminRequest,
    key: string,
    stored: JsonValue,
  ): JsonObject {
    const format = request.environment.current?.snapshot.format ?? 'flagrelay';
    const body =
      format === 'flagrelay' ? resource.show(stored) : asObject(stored);
    return Object.fromEntries([
      ['key', key],
      ...Object.entries(body),
      ['key', key],
    ]);
  }

  function reply(
    request: AdminRequest,
    key: string,
    managed: ManagedDocument,
    status: number,
  ): Reply {
    const stored = listMembers(managed, kind).get(key) ?? null;
    const path = environmentPath.replace('{environment}', () =>
      encodeURIComponent(request.environment.id),
    );
    return json(show(request, key, stored), status, {
      ETag: buildEtag(stored),
      ...(status === 201 && {
        Location: `${path}/${kind}/${encodeURIComponent(key)}`,
      }),
    });
  }

  /** Stores what `bodyFor` makes of the latest definition. */
  async function write(
    request: AdminRequest,
    key: string,
    bodyFor: (before: JsonValue | undefined) => JsonObject,
  ): Promise<Reply> {
    if (!/^[^\p{C}]{1,256}$/u.test(key) || /^\.\.?$/.test(key)) {
      throw new ManagementError(
        422,
        '"key" must be text of 1 to 256 printable characters.',
      );
    }
    let status = 200;
    const managed = await request.edit((managed) => {
      const before = listMembers(managed, kind).get(key);
      request.requireMatch(
        before === undefined ? undefined : buildEtag(before),
      );
      const { key: given = key, ...body } = bodyFor(before);
      if (given !== key)
        throw new ManagementError(422, 'a key cannot be changed.');
      const after = resource.accept(body, before);
      status = before === undefined ? 201 : 200;
      return isDeepStrictEqual(before, after)
        ? []
        : [{ kind, key, before, after }];
    });
    return reply(request, key, managed, status);
  }

  const [all, one] = [
    `${environmentPath}/${kind}`,
    `${environmentPath}/${kind}/{key}`,
  ];
  return [
    {
      method: 'GET',
      path: all,
      handle: async (request) =>
        request.page([...(await read(request))], ([key, stored]) =>
          show(request, key, stored),
        ),
    },
    {
      method: 'POST',
      path: all,
      async handle(request) {
        const body = await request.object();
        const key = typeof body.key === 'string' ? body.key : '';
        return write(request, key, (before) => {
          if (before === undefined) return body;
          throw new ManagementError(
            409,
            `the ${resource.noun} ${JSON.stringify(key)} exists already.`,
          );
        });
      },
    },
    {
      method: 'GET',
      path: one,
      async handle(request) {
        const key = keyIn(request);
        const stored = (await read(request)).get(key);
        if (stored === undefined) throw missing(key);
        const etag = buildEtag(stored);
        return (
          request.http.notModified(etag) ??
          json(show(request, key, stored), 200, { ETag: etag })
        );
      },
    },
    {
      method: 'PUT',
      path: one,
      async handle(request) {
        const body = await request.object();
        return write(request, keyIn(request), () => body);
      },
    },
    {
      method: 'PATCH',
      path: one,
      async handle(request) {
        const [key, patch] = [keyIn(request), await request.body()];
        return write(request, key, (before) => {
          if (before === undefined) throw missing(key);
          return applyJsonPatch(show(request, key, before), patch);
        });
      },
    },
    {
      method: 'DELETE',
      path: one,
      async handle(request) {
        const key = keyIn(request);
        await request.edit((managed) => {
          const before = listMembers(managed, kind).get(key);
          if (before === undefined) throw missing(key);
          request.requireMatch(buildEtag(before));
          return [{ kind, key, before }];
        });
        return { status: 204 };
      },
    },
  ];
}
