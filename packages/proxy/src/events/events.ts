// The way of an event: the collector's intake or the relay's own recorder, then
// the spool, then one pump for each exporter.
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Reading } from '../diagnostics/metrics.ts';
import { fingerprint } from '../digest.ts';
import type { Registry } from '../environments/registry.ts';
import type { Collector } from '../http/routes/collector.ts';
import type { CacheOptions } from '../options/cache.ts';
import { exporterName, type EventsOptions } from '../options/events.ts';
import type { Limits } from '../options/limits.ts';
import type { Outbound } from '../outbound/outbound.ts';
import { Counts } from './counts.ts';
import { createExporter, identityOf } from './exporters/create.ts';
import { FileExporter } from './exporters/file.ts';
import { giveHeapRoom } from './heap.ts';
import { Intake } from './intake/intake.ts';
import { Pump } from './pump.ts';
import { Recorder } from './recorder.ts';
import { readingsOf, statusOf, type Observed } from './report.ts';
import { Screen } from './screen.ts';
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
  readonly #counts: Counts;
  readonly #spool: Spool | undefined;
  readonly #recorder: Recorder | undefined;
  readonly #pumps: Pump[] = [];

  /** Starts whole, or throws and leaves nothing running. */
  static async open(
    settings: EventsSettings,
    context: EventsContext,
  ): Promise<Events> {
    const { events: options, data_dir } = settings;
    const { exporters } = options;
    if (exporters.length === 0) return new Events(settings, context, undefined);

    giveHeapRoom();
    const folder =
      data_dir === undefined ? undefined : join(data_dir, 'events');
    const spool = await openSpool(options, {
      folder,
      readers: exporters.map((exporter) => identityOf(exporter, exporters)),
      log: context.log,
    });
    const events = new Events(settings, context, spool);
    try {
      await events.#startPumps(spool, folder, settings.cache);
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
    const screen = new Screen(options.private_attributes);
    const counts = new Counts(context.log);
    this.collector = new Intake({ options, nesting, screen, counts, spool });
    this.#options = options;
    this.#context = context;
    this.#counts = counts;
    this.#spool = spool;
    this.#recorder = spool && new Recorder(spool, screen, counts);
    if (this.#recorder)
      context.registry.on('evaluation', this.#recorder.record);
  }

  readings(): Reading[] {
    return readingsOf(this.#observed);
  }

  /** The `events` part of `/status`. */
  status(): object {
    return statusOf(this.#observed);
  }

  /** Call it once no more requests are served, and before `Outbound` closes. */
  async close(): Promise<void> {
    const { registry, log } = this.#context;
    if (!this.#spool || !this.#recorder) return;
    const { storage } = this.#spool;
    registry.off('evaluation', this.#recorder.record);
    await this.#recorder.flush();
    const timeoutMs = this.#options.shutdown_timeout * 1000;
    await Promise.all(this.#pumps.map((pump) => pump.close(timeoutMs)));
    await storage.close();
    for (const { name: exporter, waiting: count } of this.#pumps) {
      if (count === 0) continue;
      const fate = storage.durable
        ? 'events stay in the spool until the next start'
        : 'events dropped: the relay stopped before they were exported';
      log.warn({ exporter, count }, fate);
    }
  }

  get #observed(): Observed {
    return { counts: this.#counts, spool: this.#spool, pumps: this.#pumps };
  }

  async #startPumps(
    spool: Spool,
    folder: string | undefined,
    cache: CacheOptions,
  ): Promise<void> {
    const { exporters } = this.#options;
    const { outbound } = this.#context;
    for (const options of exporters) {
      const name = exporterName(options, exporters);
      const identity = identityOf(options, exporters);
      const writer = fingerprint(spool.storage.id, identity).slice(0, 8);
      const log = this.#context.log.child({ exporter: name });
      this.#pumps.push(
        new Pump({
          name,
          identity,
          options,
          exporter: await createExporter(options, {
            writer,
            outbound,
            cache,
            log,
          }),
          aside:
            folder === undefined ? undefined : asideIn(folder, name, writer),
          spool,
          counts: this.#counts,
          log,
        }),
      );
    }
  }
}

function asideIn(folder: string, prefix: string, writer: string): FileExporter {
  return new FileExporter({
    folder: join(folder, 'set-aside'),
    prefix,
    writer,
    rotateBytes: 8 * 1024 * 1024,
    rotateMs: Infinity,
    maxFiles: 16,
  });
}
