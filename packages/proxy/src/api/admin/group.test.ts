import { expect, it } from 'vitest';
import { createManaged } from '../../management/managed-document.ts';
import { adminRoutes } from './group.ts';

it.each([
  [true, 201],
  [false, 202],
])(
  'answers a stored edit that is served: %s with %i',
  async (isServed, status) => {
    let managed = createManaged({ flagrelay: 1, flags: {} });
    const repository = { commit: async (edit) => (managed = edit(managed)) };
    const environment = {
      id: 'shop',
      sync: { serveEdit: async () => isServed },
    };
    const { routes } = adminRoutes({
      repositories: { findRepository: () => repository },
      keys: () => ['admin-key'],
    });
    const create = routes.find(
      ({ method, path }) => method === 'POST' && path.endsWith('/flags'),
    );

    const reply = await create.handle({
      authorizer: { resolveEnvironment: () => environment },
      credentials: () => ({ apiKey: 'admin-key' }),
      query: new URLSearchParams(),
      header: () => undefined,
      body: async () => '{"key":"a","default":"on"}',
      parse: JSON.parse,
    });

    expect(reply.status).toBe(status);
    expect(managed.document.flags).toHaveProperty('a');
  },
);
