import { EmptySchema } from '@bufbuild/protobuf/wkt';
import { status } from '@grpc/grpc-js';
import type { Context, Result } from '@flagrelay/core';
import { FlagService } from '#proto/configcat/flag_service_pb.js';
import type { HeaderSource } from '../../auth/credentials.ts';
import type { ActiveSnapshot } from '../../environments/environment.ts';
import {
  requireServerKey,
  getView,
  type Principal,
} from '../../environments/principal.ts';
import { buildTopicId, type Topic } from '../../environments/subscriptions.ts';
import { encodeOnce, type View } from '../../environments/view.ts';
import { memoize } from '../../memoize.ts';
import { RequestError, type RequestErrorKind } from '../../request-error.ts';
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
import { convertUserToContext } from './user.ts';

/** ConfigCat Proxy's messages, for the refusals that it has too. */
const configcatMessages: Partial<Record<RequestErrorKind, string>> = {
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
  authorizer,
  subscriptions,
  readCredentials,
}: ServiceContext): Service {
  const authorize = (metadata: HeaderSource, target: Target): Principal =>
    authorizer.authorize(
      readCredentials(metadata, { vendor: 'configcat', ...target }),
    );

  return {
    schema: FlagService,
    unary: {
      EvalFlag(request, metadata) {
        const { target, key, user } = readEvalRequest(request);
        const principal = authorize(metadata, target);
        const context = buildContext(principal, user);
        const result = getView(principal).evaluate(required(key), context);
        return toFailure(key, result) ?? oneFlag(principal, key, result);
      },
      EvalAllFlags(request, metadata) {
        const { target, user } = readEvalRequest(request);
        return allFlags(authorize(metadata, target), user);
      },
      GetKeys(request, metadata) {
        return encodeKeys(
          getView(authorize(metadata, readKeysRequest(request))),
        );
      },
      async Refresh(request, metadata) {
        const principal = authorize(metadata, readRefreshRequest(request));
        requireServerKey(principal);
        const { environment } = principal;
        if (await environment.refresh()) return encode(EmptySchema, {});
        const details = environment.health.error ?? 'the refresh failed';
        return { code: status.UNKNOWN, details };
      },
    },
    streams: {
      EvalFlagStream(request, metadata, stream) {
        const { target, key, user } = readEvalRequest(request);
        const principal = authorize(metadata, target);
        if (!getView(principal).has(required(key))) {
          throw new RequestError('malformed', notFound(key));
        }
        const topic: Topic = {
          id: buildTopicId('grpc eval', key, user),
          render: (principal) =>
            oneFlag(
              principal,
              key,
              getView(principal).peek(key, buildContext(principal, user)),
            ),
        };
        return subscriptions.open(principal, topic, stream);
      },
      EvalAllFlagsStream(request, metadata, stream) {
        const { target, user } = readEvalRequest(request);
        const topic: Topic = {
          id: buildTopicId('grpc eval-all', user),
          render: (principal) => allFlags(principal, user),
        };
        return subscriptions.open(authorize(metadata, target), topic, stream);
      },
    },
    formatError: ({ kind, message }) => ({
      code: codes[kind],
      details: configcatMessages[kind] ?? message,
    }),
  };
}

function buildContext(
  { environment }: Principal,
  user: Context | undefined,
): Context {
  return convertUserToContext(user, environment.requireSnapshot().flags.format);
}

function oneFlag(
  { environment }: Principal,
  key: string,
  result: Result,
): Buffer {
  return getEncoders(environment.requireSnapshot()).toResponse(key, result);
}

function allFlags(principal: Principal, user: Context | undefined): Buffer {
  const context = buildContext(principal, user);
  const { toEntry } = getEncoders(principal.environment.requireSnapshot());
  return Buffer.concat(getView(principal).evaluateAll(context, toEntry));
}

function required(key: string): string {
  if (key !== '') return key;
  throw new RequestError('malformed', 'key request parameter missing');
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
