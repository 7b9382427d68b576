import type { HttpOptions } from '../../options/http.ts';
import type { Reply } from '../../server/http/reply.ts';
import type { RequestContext } from '../../server/http/request-context.ts';
import type { RouteGroup } from '../../server/http/route.ts';
import { vendorDocument } from '../document-route.ts';
import { formatTextError, vendor } from './protocol.ts';

/** The paths of ConfigCat's CDN, so that its SDKs can poll the relay. */
export function cdnRoutes(options: HttpOptions): RouteGroup {
  return {
    options: options.cdn_proxy,
    routes: [{ method: 'GET', path: '/configuration-files/{path...}', handle }],
    formatError: formatTextError(),
  };
}

function handle(request: RequestContext): Reply {
  const name = (request.param('path') ?? '').replace(/\/config_v6\.json$/, '');
  const environmentId = /^configcat-proxy\/(.+)$/.exec(name)?.[1];
  const principal = request.authorize({
    vendor,
    environmentId,
    sourceKey: name,
  });
  // Browsers' SDKs send the ETag in the query, which spares a preflight.
  const held = request.header('if-none-match') ?? request.query.get('ccetag');
  return vendorDocument(request, principal, 'configcat', held ?? undefined);
}
