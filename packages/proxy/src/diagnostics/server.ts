import { createServer, type Server } from 'node:http';
import express from 'express';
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

  app.get('/readyz', (_, response) => {
    const waitingFor = registry.environments
      .filter(({ current }) => !current)
      .map(({ id }) => id);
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
