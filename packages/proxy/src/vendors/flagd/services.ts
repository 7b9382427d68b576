import { status } from '@grpc/grpc-js';
import { Service as ServiceV1 } from '#proto/flagd/evaluation/v1/evaluation_pb.js';
import { Service as ServiceV2 } from '#proto/flagd/evaluation/v2/evaluation_pb.js';
import type { HeaderSource } from '../../auth/credentials.ts';
import { getView, type Principal } from '../../environments/principal.ts';
import { encodeOnce } from '../../environments/view.ts';
import { RequestError, type RequestErrorKind } from '../../request-error.ts';
import {
  codes,
  type Failure,
  type Service,
  type ServiceContext,
  type UnaryMethod,
} from '../../server/grpc/service.ts';
import { FlagdEventStreams } from './event-streams.ts';
import {
  encodeResolveAllEntry,
  readResolveAllRequest,
  readResolveRequest,
  resolveResponse,
  responseEncoders,
} from './messages.ts';

/** Both versions of flagd's evaluation service, for environments of every format. */
export function flagdServices({
  registry,
  authorizer,
  subscriptions,
  limits: { nesting },
  readCredentials,
}: ServiceContext): Service[] {
  const events = new FlagdEventStreams(registry, subscriptions);
  const toEntry = encodeOnce(encodeResolveAllEntry);

  function authorize(metadata: HeaderSource): Principal {
    // The one piece of metadata that every flagd provider has an option for.
    const selector = metadata.header('flagd-selector');
    const environmentId = selector?.replace(/^(?:flagSetId|source)=/, '');
    return authorizer.authorize(readCredentials(metadata, { environmentId }));
  }

  /**
   * Some providers leave their selector off the event stream. Such a stream
   * follows every environment that is open to all.
   */
  function authorizeEvents(metadata: HeaderSource): Principal[] {
    try {
      const principal = authorize(metadata);
      principal.environment.requireSnapshot();
      return [principal];
    } catch (error) {
      const open = authorizer
        .principals(undefined)
        .filter(({ key }) => key === undefined);
      const isUnnamed =
        error instanceof RequestError && error.kind === 'unnamed-environment';
      if (isUnnamed && open.length > 0) return open;
      throw error;
    }
  }

  const resolvers = Object.entries(responseEncoders).map(
    ([typeName, encodeResponse]): [string, UnaryMethod] => {
      const toAnswer = encodeOnce((_, result) =>
        resolveResponse(typeName, encodeResponse, result),
      );
      return [
        `Resolve${typeName}`,
        (request, metadata) => {
          const view = getView(authorize(metadata));
          const { key, context } = readResolveRequest(request, nesting);
          return toAnswer(key, view.evaluate(key, context));
        },
      ];
    },
  );

  const resolveAll: UnaryMethod = (request, metadata) => {
    const view = getView(authorize(metadata));
    const context = readResolveAllRequest(request, nesting);
    return Buffer.concat(view.evaluateAll(context, toEntry));
  };

  const v2: Service = {
    schema: ServiceV2,
    unary: Object.fromEntries(resolvers),
    streams: {
      EventStream: (_, metadata, stream) =>
        events.open(authorizeEvents(metadata), stream),
    },
    formatError,
  };
  const unary = { ...v2.unary, ResolveAll: resolveAll };
  return [{ ...v2, schema: ServiceV1, unary }, v2];
}

const flagdMessages: Partial<Record<RequestErrorKind, string>> = {
  'unnamed-environment':
    "this relay has several environments. Name one with the provider's selector (the metadata flagd-selector).",
};

/** Providers would report INVALID_ARGUMENT as a flag of the wrong type. */
function formatError({ kind, message }: RequestError): Failure {
  const code = codes[kind];
  return {
    code: code === status.INVALID_ARGUMENT ? status.FAILED_PRECONDITION : code,
    details: flagdMessages[kind] ?? message,
  };
}
