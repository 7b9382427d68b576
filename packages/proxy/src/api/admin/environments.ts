import { isObject, parseIsoTime } from '@flagrelay/core';
import type { Environment } from '../../environments/environment.ts';
import type { Registry } from '../../environments/registry.ts';
import { ManagementError } from '../../management/error.ts';
import type { Repositories } from '../../management/repositories.ts';
import { json, type Reply } from '../../server/http/reply.ts';
import {
  environmentPath,
  type AdminRequest,
  type AdminRoute,
} from './request.ts';

/** What every environment answers, whatever its format and source. */
export function environmentRoutes(registry: Registry): AdminRoute[] {
  return [
    {
      method: 'GET',
      path: '/admin/v1/environments',
      handle: (request) =>
        request.page(registry.environments, (each) =>
          describe(each, request.repositories),
        ),
    },
    {
      method: 'GET',
      path: environmentPath,
      handle: ({ environment, repositories }) =>
        json(describe(environment, repositories)),
    },
    { method: 'GET', path: `${environmentPath}/problems`, handle: problems },
    { method: 'GET', path: `${environmentPath}/activity`, handle: activity },
    {
      method: 'GET',
      path: `${environmentPath}/segments/{key}/usage`,
      handle: usage,
    },
    { method: 'POST', path: `${environmentPath}/evaluate`, handle: evaluate },
  ];
}

function describe(
  environment: Environment,
  repositories: Repositories,
): object {
  const { id, options, health, current, confirmed } = environment;
  const repository = repositories.findRepository(environment);
  return {
    id,
    source: options.source.type,
    status: health.status,
    error: health.error,
    ageSeconds:
      confirmed && Math.max(0, Math.round((Date.now() - confirmed.at) / 1000)),
    format: current?.snapshot.format,
    release: current?.id,
    flags: current?.flags.keys.length ?? 0,
    problems: current?.problems.length ?? 0,
    editable: typeof repository !== 'string',
    readOnlyReason: typeof repository === 'string' ? repository : undefined,
  };
}

function problems(request: AdminRequest): Reply {
  const all = request.environment.requireSnapshot().problems;
  return request.page(all, ({ severity, message, path = [], flag }) => ({
    severity,
    message,
    path,
    flag,
  }));
}

function activity({ environment, http }: AdminRequest): Reply {
  const { activity } = environment.counts;
  const keys = http.query.getAll('flag');
  return json({
    stepSeconds: activity?.stepSeconds,
    flags: Object.fromEntries(
      keys.map((key) => [key, activity?.getCounts(key) ?? {}]),
    ),
  });
}

function usage({ environment, http }: AdminRequest): Reply {
  const { flags } = environment.requireSnapshot();
  const key = http.param('key') ?? '';
  if (flags.segments().has(key)) return json(flags.usage('segment', key));
  throw new ManagementError(404, `there is no segment ${JSON.stringify(key)}.`);
}

/** It is a trial, so nothing is counted or recorded. */
async function evaluate(request: AdminRequest): Promise<Reply> {
  const { context = {}, at } = await request.evaluation();
  const now =
    at === undefined ? Date.now() : typeof at === 'string' && parseIsoTime(at);
  if (!isObject(context) || typeof now !== 'number') {
    throw new ManagementError(
      400,
      '"context" must be an object, and "at" a time in ISO 8601.',
    );
  }
  const { flags, defaultContext } = request.environment.requireSnapshot();
  const complete = flags.withDefaults(defaultContext)(context);
  return json({
    at: new Date(now).toISOString(),
    results: flags.keys.map((key) => ({
      key,
      ...flags.evaluate(key, complete, now),
    })),
  });
}
