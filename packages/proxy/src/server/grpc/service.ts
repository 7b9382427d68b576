import type { DescService } from '@bufbuild/protobuf';
import { status } from '@grpc/grpc-js';
import type { Authorizer } from '../../auth/authorizer.ts';
import type {
  CredentialsReader,
  HeaderSource,
} from '../../auth/credentials.ts';
import type { Registry } from '../../environments/registry.ts';
import type {
  Subscriber,
  Subscriptions,
} from '../../environments/subscriptions.ts';
import type { Limits } from '../../options/limits.ts';
import type { RequestError, RequestErrorKind } from '../../request-error.ts';

/** What a service is built from. */
export interface ServiceContext {
  readonly registry: Registry;
  readonly authorizer: Authorizer;
  readonly subscriptions: Subscriptions;
  readonly limits: Limits;
  readonly readCredentials: CredentialsReader;
}

/** How a call ends when it has no answer. */
export interface Failure {
  readonly code: status;
  readonly details: string;
}

/** An encoded response, or why there is none. */
export type Answer = Buffer | Failure;

/** Answers one request. It may throw `RequestError`. */
export type UnaryMethod = (
  request: Buffer,
  metadata: HeaderSource,
) => Answer | Promise<Answer>;

/** Starts a stream, and returns what to call when it closes. It may throw `RequestError`. */
export type StreamMethod = (
  request: Buffer,
  metadata: HeaderSource,
  stream: Subscriber,
) => () => void;

/** The methods of one service in proto/, by name. */
export interface Service {
  readonly schema: DescService;
  readonly unary: Readonly<Record<string, UnaryMethod>>;
  readonly streams: Readonly<Record<string, StreamMethod>>;
  /** Formats an error as the service's clients expect. Without it, `codes` apply. */
  readonly formatError?: (error: RequestError) => Failure;
}

export const codes: Readonly<Record<RequestErrorKind, status>> = {
  malformed: status.INVALID_ARGUMENT,
  'unnamed-environment': status.INVALID_ARGUMENT,
  'unknown-environment': status.INVALID_ARGUMENT,
  unauthenticated: status.UNAUTHENTICATED,
  forbidden: status.PERMISSION_DENIED,
  'not-found': status.NOT_FOUND,
  'rate-limited': status.RESOURCE_EXHAUSTED,
  'wrong-method': status.UNIMPLEMENTED,
  'too-slow': status.DEADLINE_EXCEEDED,
  'too-large': status.RESOURCE_EXHAUSTED,
  unsupported: status.UNIMPLEMENTED,
  internal: status.INTERNAL,
  'not-ready': status.UNAVAILABLE,
  busy: status.UNAVAILABLE,
};
