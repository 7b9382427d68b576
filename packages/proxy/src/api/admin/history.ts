import {
  changesBetween,
  ledgerAt,
  versionOf,
} from '../../management/managed-document.ts';
import { AdminProblem } from '../../management/error.ts';
import { json } from '../../server/http/reply.ts';
import { base, type AdminRoute } from './request.ts';

export function historyRoutes(): AdminRoute[] {
  return [
    {
      method: 'GET',
      path: `${base}/history`,
      async handle(request) {
        const history = (await request.ledger())?.history ?? [];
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
      path: `${base}/history/{version}/restore`,
      async handle(request) {
        const version = Number(request.call.param('version'));
        const restored = await request.edit((ledger) => {
          request.requireMatch(`"${versionOf(ledger)}"`);
          const earlier = ledgerAt(ledger, version);
          if (earlier) return changesBetween(ledger, earlier);
          throw new AdminProblem(404, 'the history has no such version.');
        });
        return json({ version: versionOf(restored) });
      },
    },
  ];
}
