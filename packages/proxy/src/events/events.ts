// The way of an event: the collector's intake or the relay's own recorder, then
// the spool, then one worker for each exporter.
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Reading } from '../diagnostics/metrics.ts';
import type { Registry } from '../environments/registry.ts';
import type { CacheOptions } from '../options/cache.ts';
import type { EventsOptions } from '../options/events.ts';
import type { Limits } from '../options/limits.ts';
import type { Outbound } from '../outbound/outbound.ts';
import { EventCounts } from './counts.ts';
import {
  buildIdentity,
  buildName,
  buildWriterId,
  findDescriptor,
} from './exporters/table.ts';
import { RotatingFiles } from './rotating-files.ts';
import { Collector } from './intake/intake.ts';
import { ExportWorker } from './export-worker.ts';
import { Recorder } from './recorder.ts';
import { buildReadings, buildStatus, type Observed } from './report.ts';
import { EventFilter } from './filter.ts';
import { openSpool } from './spool/open.ts';
import type { Spool } from './spool/spool.ts';

/** The relay's options, as far as events depend on them. */
export interface EventsSettings {
  readonly events: EventsOptions;
  readonly data_dir?: string | undefined;
  readonly cache: CacheOptions;
  readonly limits: Limits;
}

export interface EventsContext {
  readonly registry: Registry;
  readonly outbound: Outbound;
  readonly log: Logger;
}

/** Collects, stores and exports events. */
export class Events {
  readonly collector: Collector;
  readonly #options: EventsOptions;
  readonly #context: EventsContext;
  readonly #counts: EventCounts;
  readonly #spool: Spool | undefined;
  readonly #recorder: Recorder | undefined;
  readonly #workers: ExportWorker[] = [];

  /** Starts whole, or throws and leaves nothing running. */
  static async open(
    settings: EventsSettings,
    context: EventsContext,
  ): Promise<Events> {
    const { events: options, data_dir } = settings;
    const { exporters } = options;
    if (exporters.length === 0) return new Events(settings, context, undefined);

    const folder =
      data_dir === undefined ? undefined : join(data_dir, 'events');
    const spool = await openSpool(options, {
      folder,
      readers: exporters.map((exporter) => buildIdentity(exporter, exporters)),
      log: context.log,
    });
    const events = new Events(settings, context, spool);
    try {
      await events.#startWorkers(spool, folder, settings.cache);
      return events;
    } catch (error) {
      await events.close();
      throw error;
    }
  }

  private constructor(
    { events: options, limits: { nesting } }: EventsSettings,
    context: EventsContext,
    spool: Spool | undefined,
  ) {
    const filter = new EventFilter(options.private_attributes);
    const counts = new EventCounts(context.log);
    this.collector = new Collector({
      options,
      nesting,
      filter,
      counts,
      getSpool: () => spool,
    });
    this.#options = options;
    this.#context = context;
    this.#counts = counts;
    this.#spool = spool;
    this.#recorder =
      spool && new Recorder(() => spool, spool.limit.bytes, filter, counts);
    if (this.#recorder)
      context.registry.on('evaluation', this.#recorder.record);
  }

  readings(): Reading[] {
    return buildReadings(this.#observed);
  }

  /** The `events` part of `/status`. */
  status(): object {
    return buildStatus(this.#observed);
  }

  /** Call it once no more requests are served, and before `Outbound` closes. */
  async close(): Promise<void> {
    const { registry, log } = this.#context;
    if (!this.#spool || !this.#recorder) return;
    const { storage } = this.#spool;
    registry.off('evaluation', this.#recorder.record);
    await this.#recorder.flush();
    const timeoutMs = this.#options.shutdown_timeout * 1000;
    await Promise.all(this.#workers.map((worker) => worker.close(timeoutMs)));
    await storage.close();
    for (const { name: exporter, waiting: count } of this.#workers) {
      if (count === 0) continue;
      const fate = storage.durable
        ? 'events stay in the spool until the next start'
        : 'events dropped: the relay stopped before they were exported';
      log.warn({ exporter, count }, fate);
    }
  }

  get #observed(): Observed {
    return { counts: this.#counts, spool: this.#spool, workers: this.#workers };
  }

  async #startWorkers(
    spool: Spool,
    folder: string | undefined,
    cache: CacheOptions,
  ): Promise<void> {
    const { exporters } = this.#options;
    const { outbound } = this.#context;
    for (const options of exporters) {
      const name = buildName(options, exporters);
      const identity = buildIdentity(options, exporters);
      const writer = buildWriterId(spool.storage.id, identity);
      const log = this.#context.log.child({ exporter: name });
      this.#workers.push(
        new ExportWorker({
          name,
          identity,
          options,
          exporter: await findDescriptor(options).create(options, {
            writer,
            outbound,
            cache,
            log,
          }),
          deadLetters:
            folder === undefined
              ? undefined
              : openDeadLetters(folder, name, writer),
          spool,
          counts: this.#counts,
          log,
        }),
      );
    }
  }
}

function openDeadLetters(
  folder: string,
  prefix: string,
  writer: string,
): RotatingFiles {
  return new RotatingFiles({
    folder: join(folder, 'set-aside'),
    prefix,
    writer,
    rotateBytes: 8 * 1024 * 1024,
    rotateMs: Infinity,
    maxFiles: 16,
  });
}
