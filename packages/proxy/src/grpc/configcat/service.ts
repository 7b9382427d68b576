import { status, type Metadata } from '@grpc/grpc-js';
import type { Context, Result } from '@flagrelay/core';
import {
  requireServerKey,
  viewOf,
  type Grant,
} from '../../environments/access.ts';
import { contextOfUser } from '../../environments/configcat-user.ts';
import type { Release } from '../../environments/environment.ts';
import { Refusal, type RefusalKind } from '../../environments/refusal.ts';
import type { Registry } from '../../environments/registry.ts';
import {
  topicId,
  type Subscriptions,
  type Topic,
} from '../../environments/subscriptions.ts';
import { encodeOnce, type View } from '../../environments/view.ts';
import { memoize } from '../../memoize.ts';
import {
  codes,
  credentialsOf,
  type Failure,
  type Service,
} from '../service.ts';
import { entryField, nothing, textField } from '../wire.ts';
import {
  evalResponse,
  readEvalRequest,
  readTargetRequest,
  type Target,
} from './messages.ts';

/** ConfigCat Proxy's words, for the refusals that it has too. */
const theirWords: Partial<Record<RefusalKind, string>> = {
  'unnamed-environment':
    'either the sdk id or the sdk key parameter must be set',
  'unknown-environment': 'could not identify a configured SDK',
};

const encodersOf = memoize(({ flags }: Release) => ({
  toResponse: encodeOnce((key, result) =>
    Buffer.concat(evalResponse(flags, key, result)),
  ),
  toEntry: encodeOnce((key, result) =>
    entryField(1, key, evalResponse(flags, key, result)),
  ),
}));

const keysOf = memoize(({ keys }: View) =>
  Buffer.concat(keys.map((key) => textField(1, key))),
);

/** ConfigCat Proxy's `FlagService`. It evaluates environments of every format. */
export function configcatService(
  registry: Registry,
  subscriptions: Subscriptions,
): Service {
  const admit = (metadata: Metadata, target: Target): Grant =>
    registry.access.admit(
      credentialsOf(metadata, { vendor: 'configcat', ...target }),
    );

  return {
    name: 'configcat.FlagService',
    unary: {
      EvalFlag(request, metadata) {
        const { target, key, user } = readEvalRequest(request);
        const grant = admit(metadata, target);
        const context = contextOf(grant, user);
        const result = viewOf(grant).evaluate(required(key), context);
        return failureOf(key, result) ?? oneFlag(grant, key, result);
      },
      EvalAllFlags(request, metadata) {
        const { target, user } = readEvalRequest(request);
        return allFlags(admit(metadata, target), user);
      },
      GetKeys(request, metadata) {
        return keysOf(viewOf(admit(metadata, readTargetRequest(request))));
      },
      async Refresh(request, metadata) {
        const grant = admit(metadata, readTargetRequest(request));
        requireServerKey(grant);
        const { environment } = grant;
        if (await environment.refresh()) return nothing;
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
          id: topicId('grpc eval', key, user),
          render: (grant) =>
            oneFlag(
              grant,
              key,
              viewOf(grant).peek(key, contextOf(grant, user)),
            ),
        };
        return subscriptions.open(grant, topic, stream);
      },
      EvalAllFlagsStream(request, metadata, stream) {
        const { target, user } = readEvalRequest(request);
        const topic: Topic = {
          id: topicId('grpc eval-all', user),
          render: (grant) => allFlags(grant, user),
        };
        return subscriptions.open(admit(metadata, target), topic, stream);
      },
    },
    refuse: ({ kind, message }) => ({
      code: codes[kind],
      details: theirWords[kind] ?? message,
    }),
  };
}

function contextOf({ environment }: Grant, user: Context | undefined): Context {
  return contextOfUser(user, environment.ready().flags.format);
}

function oneFlag({ environment }: Grant, key: string, result: Result): Buffer {
  return encodersOf(environment.ready()).toResponse(key, result);
}

function allFlags(grant: Grant, user: Context | undefined): Buffer {
  const context = contextOf(grant, user);
  const { toEntry } = encodersOf(grant.environment.ready());
  return Buffer.concat(viewOf(grant).evaluateAll(context, toEntry));
}

function required(key: string): string {
  if (key !== '') return key;
  throw new Refusal('malformed', 'key request parameter missing');
}

function notFound(key: string): string {
  return `feature flag or setting with key '${key}' not found`;
}

function failureOf(key: string, result: Result): Failure | undefined {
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
