import { createServer, type Server } from 'node:http';
import express from 'express';
import type { Environment } from '../environments/environment.ts';
import type { Registry } from '../environments/registry.ts';
import type { Metrics } from './metrics.ts';

export interface DiagnosticsContext {
  readonly registry: Registry;
  /** Left out when the route is switched off. */
  readonly status: (() => object) | undefined;
  readonly metrics: Metrics | undefined;
  /** Aborts when the relay starts to stop. */
  readonly draining: AbortSignal;
}

/** The server of the diagnostics port. It is not listening yet. */
export function createDiagnosticsServer({
  registry,
  status,
  metrics,
  draining,
}: DiagnosticsContext): Server {
  const app = express()
    .disable('x-powered-by')
    .disable('etag')
    .set('env', 'production');

  app.get('/healthz', (_, response) => {
    response.json({ status: 'alive' });
  });

  app.get('/readyz', ({ query: { require: required } }, response) => {
    if (required !== undefined && required !== 'any') {
      const error = 'require must be "any", or be left out.';
      response.status(400).json({ status: 'invalid', error });
      return;
    }
    const waitingFor = findAwaited(registry.environments, required).map(
      ({ id }) => id,
    );
    if (draining.aborted) response.status(503).json({ status: 'stopping' });
    else if (waitingFor.length === 0) response.json({ status: 'ready' });
    else response.status(503).json({ status: 'loading', waitingFor });
  });

  if (status) {
    app.get('/status', (_, response) => {
      response.json(status());
    });
  }
  if (metrics) {
    app.get('/metrics', async (_, response) => {
      response.type(metrics.contentType).send(await metrics.render());
    });
  }
  return createServer({ requestTimeout: 10_000, headersTimeout: 10_000 }, app);
}

/**
 * The environments that keep the relay from being ready. With `any`, one that
 * has failed to load does not count, provided that another has flags.
 */
function findAwaited(
  environments: readonly Environment[],
  required: 'any' | undefined,
): Environment[] {
  const empty = environments.filter(({ current }) => !current);
  return required === 'any' && empty.length < environments.length
    ? empty.filter(({ health }) => health.failures === 0)
    : empty;
}
