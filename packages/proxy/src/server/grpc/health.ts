import {
  Health,
  HealthCheckRequestSchema,
  HealthCheckResponse_ServingStatus as ServingStatus,
  HealthCheckResponseSchema,
} from '#proto/grpc/health/v1/health_pb.js';
import type { Registry } from '../../environments/registry.ts';
import {
  shuttingDown,
  tooManyStreams,
  type Subscriber,
} from '../../environments/subscriptions.ts';
import type { Limits } from '../../options/limits.ts';
import { RequestError } from '../../request-error.ts';
import { decode, encode } from './protobuf.ts';
import type { Service } from './service.ts';

const serving = encodeStatus(ServingStatus.SERVING);
const notServing = encodeStatus(ServingStatus.NOT_SERVING);
const serviceUnknown = encodeStatus(ServingStatus.SERVICE_UNKNOWN);

interface HealthContext {
  readonly registry: Registry;
  readonly limits: Limits;
  readonly draining: AbortSignal;
}

/**
 * gRPC's health protocol. It needs no key. As in ConfigCat Proxy, one
 * environment with flags is enough to be serving.
 */
export function healthService(
  serviceNames: readonly string[],
  { registry, limits, draining }: HealthContext,
  closing: AbortSignal,
): Service {
  const known = new Set(['', ...serviceNames]);
  /** Each open `Watch`, with what brings it up to date. */
  const watchers = new Map<Subscriber, () => void>();

  function findStatus(service: string): Buffer {
    if (!known.has(service)) return serviceUnknown;
    const hasFlags = registry.environments.some(({ current }) => current);
    return hasFlags && !draining.aborted ? serving : notServing;
  }

  function watch(service: string, stream: Subscriber): () => void {
    if (closing.aborted) throw shuttingDown();
    if (watchers.size >= limits.streams) throw tooManyStreams(limits.streams);
    let sent: Buffer | undefined;
    const update = (): void => {
      const status = findStatus(service);
      if (status !== sent) stream.write((sent = status), () => undefined);
    };
    watchers.set(stream, update);
    update();
    return () => watchers.delete(stream);
  }

  const updateAll = (): void => {
    for (const update of watchers.values()) update();
  };
  registry.on('change', updateAll).on('configure', updateAll);
  draining.addEventListener('abort', updateAll);
  closing.addEventListener('abort', () => {
    for (const stream of watchers.keys()) stream.end(shuttingDown());
    watchers.clear();
  });

  return {
    schema: Health,
    unary: {
      Check(request) {
        const status = findStatus(readService(request));
        if (status !== serviceUnknown) return status;
        throw new RequestError('not-found', 'unknown service');
      },
    },
    streams: {
      Watch: (request, _, stream) => watch(readService(request), stream),
    },
  };
}

function readService(request: Buffer): string {
  return decode(HealthCheckRequestSchema, request).service;
}

function encodeStatus(status: ServingStatus): Buffer {
  return encode(HealthCheckResponseSchema, { status });
}
