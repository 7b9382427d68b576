import type { DescService } from '@bufbuild/protobuf';
import { status, type Metadata } from '@grpc/grpc-js';
import { apiKeyOf, type Credentials } from '../environments/access.ts';
import type { Refusal, RefusalKind } from '../environments/refusal.ts';
import type { Subscriber } from '../environments/subscriptions.ts';

/** How a call ends when it has no answer. */
export interface Failure {
  readonly code: status;
  readonly details: string;
}

/** An encoded response, or why there is none. */
export type Answer = Buffer | Failure;

/** Answers one request. It may throw `Refusal`. */
export type UnaryMethod = (
  request: Buffer,
  metadata: Metadata,
) => Answer | Promise<Answer>;

/** Starts a stream, and returns what to call when it closes. It may throw `Refusal`. */
export type StreamMethod = (
  request: Buffer,
  metadata: Metadata,
  stream: Subscriber,
) => () => void;

/** The methods of one service in proto/, by name. */
export interface Service {
  readonly schema: DescService;
  readonly unary: Readonly<Record<string, UnaryMethod>>;
  readonly streams: Readonly<Record<string, StreamMethod>>;
  /** Formats a refusal as the service's clients expect. Without it, `codes` apply. */
  readonly refuse?: (refusal: Refusal) => Failure;
}

export const codes: Readonly<Record<RefusalKind, status>> = {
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

/** `name` is in lower case. An empty entry counts as absent. */
export function readMetadata(
  metadata: Metadata,
  name: string,
): string | undefined {
  const [value] = metadata.get(name);
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** What a call says about itself. An environment that is `given` wins. */
export function readCredentials(
  metadata: Metadata,
  given: Credentials,
): Credentials {
  const { environmentId, sourceKey, vendor } = given;
  return {
    environmentId: environmentId ?? readMetadata(metadata, 'x-configcat-sdkid'),
    sourceKey: sourceKey ?? readMetadata(metadata, 'x-configcat-sdkkey'),
    apiKey: apiKeyOf(
      readMetadata(metadata, 'x-api-key'),
      readMetadata(metadata, 'authorization'),
    ),
    vendor,
  };
}
