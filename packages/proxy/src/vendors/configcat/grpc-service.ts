import { EmptySchema } from '@bufbuild/protobuf/wkt';
import { status } from '@grpc/grpc-js';
import type { Context, Result } from '@flagrelay/core';
import { FlagService } from '#proto/configcat/flag_service_pb.js';
import {
  requireServerKey,
  viewOf,
  type Grant,
} from '../../environments/principal.ts';
import { contextOfUser } from './user.ts';
import type { HeaderSource } from '../../auth/credentials.ts';
import type { ActiveSnapshot } from '../../environments/environment.ts';
import { Refusal, type RefusalKind } from '../../request-error.ts';
import { buildTopicId, type Topic } from '../../environments/subscriptions.ts';
import { encodeOnce, type View } from '../../environments/view.ts';
import { memoize } from '../../memoize.ts';
import { encode } from '../../server/grpc/protobuf.ts';
import {
  codes,
  type Failure,
  type Service,
  type ServiceContext,
} from '../../server/grpc/service.ts';
import {
  encodeEvalAllEntry,
  encodeEvalResponse,
  encodeKeysResponse,
  readEvalRequest,
  readKeysRequest,
  readRefreshRequest,
  type Target,
} from './grpc-messages.ts';

/** ConfigCat Proxy's messages, for the refusals that it has too. */
const configcatMessages: Partial<Record<RefusalKind, string>> = {
  'unnamed-environment':
    'either the sdk id or the sdk key parameter must be set',
  'unknown-environment': 'could not identify a configured SDK',
};

const getEncoders = memoize(({ flags }: ActiveSnapshot) => ({
  toResponse: encodeOnce((key, result) =>
    encodeEvalResponse(flags, key, result),
  ),
  toEntry: encodeOnce((key, result) => encodeEvalAllEntry(flags, key, result)),
}));

const encodeKeys = memoize(({ keys }: View) => encodeKeysResponse(keys));

/** ConfigCat Proxy's `FlagService`. It evaluates environments of every format. */
export function configcatService({
  access,
  subscriptions,
  readCredentials,
}: ServiceContext): Service {
  const admit = (metadata: HeaderSource, target: Target): Grant =>
    access.admit(readCredentials(metadata, { vendor: 'configcat', ...target }));

  return {
    schema: FlagService,
    unary: {
      EvalFlag(request, metadata) {
        const { target, key, user } = readEvalRequest(request);
        const grant = admit(metadata, target);
        const context = buildContext(grant, user);
        const result = viewOf(grant).evaluate(required(key), context);
        return toFailure(key, result) ?? oneFlag(grant, key, result);
      },
      EvalAllFlags(request, metadata) {
        const { target, user } = readEvalRequest(request);
        return allFlags(admit(metadata, target), user);
      },
      GetKeys(request, metadata) {
        return encodeKeys(viewOf(admit(metadata, readKeysRequest(request))));
      },
      async Refresh(request, metadata) {
        const grant = admit(metadata, readRefreshRequest(request));
        requireServerKey(grant);
        const { environment } = grant;
        if (await environment.refresh()) return encode(EmptySchema, {});
        const details = environment.health.error ?? 'the refresh failed';
        return { code: status.UNKNOWN, details };
      },
    },
    streams: {
      EvalFlagStream(request, metadata, stream) {
        const { target, key, user } = readEvalRequest(request);
        const grant = admit(metadata, target);
        if (!viewOf(grant).has(required(key))) {
          throw new Refusal('malformed', notFound(key));
        }
        const topic: Topic = {
          id: buildTopicId('grpc eval', key, user),
          render: (grant) =>
            oneFlag(
              grant,
              key,
              viewOf(grant).peek(key, buildContext(grant, user)),
            ),
        };
        return subscriptions.open(grant, topic, stream);
      },
      EvalAllFlagsStream(request, metadata, stream) {
        const { target, user } = readEvalRequest(request);
        const topic: Topic = {
          id: buildTopicId('grpc eval-all', user),
          render: (grant) => allFlags(grant, user),
        };
        return subscriptions.open(admit(metadata, target), topic, stream);
      },
    },
    refuse: ({ kind, message }) => ({
      code: codes[kind],
      details: configcatMessages[kind] ?? message,
    }),
  };
}

function buildContext(
  { environment }: Grant,
  user: Context | undefined,
): Context {
  return contextOfUser(user, environment.ready().flags.format);
}

function oneFlag({ environment }: Grant, key: string, result: Result): Buffer {
  return getEncoders(environment.ready()).toResponse(key, result);
}

function allFlags(grant: Grant, user: Context | undefined): Buffer {
  const context = buildContext(grant, user);
  const { toEntry } = getEncoders(grant.environment.ready());
  return Buffer.concat(viewOf(grant).evaluateAll(context, toEntry));
}

function required(key: string): string {
  if (key !== '') return key;
  throw new Refusal('malformed', 'key request parameter missing');
}

function notFound(key: string): string {
  return `feature flag or setting with key '${key}' not found`;
}

function toFailure(key: string, result: Result): Failure | undefined {
  switch (result.errorCode) {
    case undefined:
      return undefined;
    case 'FLAG_NOT_FOUND':
      return { code: status.NOT_FOUND, details: notFound(key) };
    case 'TARGETING_KEY_MISSING':
    case 'INVALID_CONTEXT':
      return {
        code: status.INVALID_ARGUMENT,
        details: result.errorMessage ?? '',
      };
    default:
      return {
        code: status.UNKNOWN,
        details: 'the request failed; please check the logs for more details',
      };
  }
}
