import { status, type Metadata } from '@grpc/grpc-js';
import { viewOf, type Grant } from '../../environments/access.ts';
import { Refusal, type RefusalKind } from '../../environments/refusal.ts';
import type { Registry } from '../../environments/registry.ts';
import type { Subscriptions } from '../../environments/subscriptions.ts';
import { encodeOnce } from '../../environments/view.ts';
import type { Limits } from '../../options/limits.ts';
import {
  codes,
  credentialsOf,
  entryOf,
  type Failure,
  type Service,
  type UnaryMethod,
} from '../service.ts';
import { EventStreams } from './event-streams.ts';
import {
  anyFlagEntry,
  readResolveAllRequest,
  readResolveRequest,
  resolveResponse,
  valueTypes,
} from './messages.ts';

/** Both versions of flagd's evaluation service, for environments of every format. */
export function flagdServices(
  registry: Registry,
  subscriptions: Subscriptions,
  { nesting }: Limits,
): Service[] {
  const events = new EventStreams(registry, subscriptions);
  const toEntry = encodeOnce(anyFlagEntry);

  function admit(metadata: Metadata): Grant {
    // The one piece of metadata that every flagd provider has an option for.
    const selector = entryOf(metadata, 'flagd-selector');
    const environmentId = selector?.replace(/^(?:flagSetId|source)=/, '');
    return registry.access.admit(credentialsOf(metadata, { environmentId }));
  }

  /**
   * Some providers leave their selector off the event stream. Such a stream
   * follows every environment that is open to all.
   */
  function admitToEvents(metadata: Metadata): Grant[] {
    try {
      const grant = admit(metadata);
      grant.environment.ready();
      return [grant];
    } catch (error) {
      const open = registry.access
        .grants(undefined)
        .filter(({ key }) => key === undefined);
      const isUnnamed =
        error instanceof Refusal && error.kind === 'unnamed-environment';
      if (isUnnamed && open.length > 0) return open;
      throw error;
    }
  }

  const resolvers = Object.entries(valueTypes).map(
    ([typeName, type]): [string, UnaryMethod] => {
      const toAnswer = encodeOnce((_, result) =>
        resolveResponse(typeName, type, result),
      );
      return [
        `Resolve${typeName}`,
        (request, metadata) => {
          const view = viewOf(admit(metadata));
          const { key, context } = readResolveRequest(request, nesting);
          return toAnswer(key, view.evaluate(key, context));
        },
      ];
    },
  );

  const resolveAll: UnaryMethod = (request, metadata) => {
    const view = viewOf(admit(metadata));
    const context = readResolveAllRequest(request, nesting);
    return Buffer.concat(view.evaluateAll(context, toEntry));
  };

  const v2: Service = {
    name: 'flagd.evaluation.v2.Service',
    unary: Object.fromEntries(resolvers),
    streams: {
      EventStream: (_, metadata, stream) =>
        events.open(admitToEvents(metadata), stream),
    },
    refuse,
  };
  const unary = { ...v2.unary, ResolveAll: resolveAll };
  return [{ ...v2, name: 'flagd.evaluation.v1.Service', unary }, v2];
}

const ownWords: Partial<Record<RefusalKind, string>> = {
  'unnamed-environment':
    "this relay has several environments. Name one with the provider's selector (the metadata flagd-selector).",
};

/** Providers would report INVALID_ARGUMENT as a flag of the wrong type. */
function refuse({ kind, message }: Refusal): Failure {
  const code = codes[kind];
  return {
    code: code === status.INVALID_ARGUMENT ? status.FAILED_PRECONDITION : code,
    details: ownWords[kind] ?? message,
  };
}
