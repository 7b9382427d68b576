import { ManagementError } from '../../management/error.ts';
import {
  diffManaged,
  rewindTo,
  getVersion,
} from '../../management/managed-document.ts';
import { checkRestorable } from '../../management/rewrite/digits.ts';
import { json } from '../../server/http/reply.ts';
import { environmentPath, type AdminRoute } from './request.ts';

export function historyRoutes(): AdminRoute[] {
  return [
    {
      method: 'GET',
      path: `${environmentPath}/history`,
      async handle(request) {
        const history = (await request.readManaged())?.history ?? [];
        const page = request.page(history.toReversed(), (entry) => ({
          ...entry,
          id: undefined,
        }));
        return {
          ...page,
          headers: { ETag: `"${history.at(-1)?.version ?? 0}"` },
        };
      },
    },
    {
      method: 'POST',
      path: `${environmentPath}/history/{version}/restore`,
      async handle(request) {
        const version = Number(request.http.param('version'));
        const restored = await request.edit((managed) => {
          request.requireMatch(`"${getVersion(managed)}"`);
          const earlier = rewindTo(managed, version);
          if (!earlier)
            throw new ManagementError(404, 'the history has no such version.');
          const changes = diffManaged(managed, earlier);
          for (const change of changes) checkRestorable(change);
          return changes;
        });
        return json({ version: getVersion(restored) });
      },
    },
  ];
}
