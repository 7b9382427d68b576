// Events come from the collector or from the relay's own recorder, wait in the
// spool, and leave through one worker for each exporter.
import { join } from 'node:path';
import { sleep } from '@flagrelay/client';
import type { Logger } from 'pino';
import { InputError } from '../documents/input-error.ts';
import { Health } from '../environments/health.ts';
import type { Registry } from '../environments/registry.ts';
import { getErrorMessage } from '../errors.ts';
import type { CacheOptions } from '../options/cache.ts';
import type { EventsOptions } from '../options/events.ts';
import type { Limits } from '../options/limits.ts';
import type { Outbound } from '../outbound/outbound.ts';
import type { Reading } from '../telemetry/metrics.ts';
import { EventCounts } from './counts.ts';
import { openDeadLetters } from './dead-letters.ts';
import { isDiskFault } from './disk.ts';
import { ExportWorker } from './export-worker.ts';
import {
  buildExporterIdentity,
  buildExporterName,
  buildWriterId,
  findExporterDescriptor,
} from './exporters/table.ts';
import { EventFilter } from './filter.ts';
import { Collector } from './ingest/collector.ts';
import { Recorder } from './recorder.ts';
import {
  buildReadings,
  buildStatus,
  isDegraded,
  type EventsState,
  type EventsStatus,
} from './report.ts';
import { getSpoolLimit, openSpool, readOrphans } from './spool/open.ts';
import { createBusyError, type Spool } from './spool/spool.ts';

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

const unopened = 'the event spool cannot be opened';
const reopenIntervalMs = 1000;

/** Collects, stores and exports events. */
export class Events {
  readonly collector: Collector;
  readonly #settings: EventsSettings;
  readonly #context: EventsContext;
  readonly #folder: string | undefined;
  readonly #counts: EventCounts;
  readonly #recorder: Recorder;
  /** How the attempts to open the spool went. */
  readonly #opening = new Health();
  readonly #closing = new AbortController();
  #reopening: Promise<void> | undefined;
  #spool: Spool | undefined;
  #workers: ExportWorker[] = [];
  /** What an unopened spool holds, in a run without exporters. */
  #orphans: Spool['orphans'] = [];

  /**
   * Throws, and leaves nothing running, for a mistake in the options or a spool
   * that another relay has. A full or read-only disk only delays the spool.
   */
  static async open(
    settings: EventsSettings,
    context: EventsContext,
  ): Promise<Events> {
    const events = new Events(settings, context);
    if (settings.events.exporters.length === 0) await events.#findOrphans();
    else await events.#start();
    return events;
  }

  private constructor(settings: EventsSettings, context: EventsContext) {
    const { events: options, data_dir, limits } = settings;
    const filter = new EventFilter(options.private_attributes);
    const counts = new EventCounts(context.log);
    const getSpool = (): Spool | undefined => {
      const { error } = this.#opening;
      if (error !== undefined) throw createBusyError(unopened, error);
      return this.#spool;
    };
    this.#settings = settings;
    this.#context = context;
    this.#folder =
      data_dir === undefined ? undefined : join(data_dir, 'events');
    this.#counts = counts;
    const { nesting } = limits;
    const { bytes } = getSpoolLimit(options, this.#folder);
    this.collector = new Collector({
      options,
      nesting,
      filter,
      counts,
      getSpool,
    });
    this.#recorder = new Recorder(getSpool, bytes, filter, counts);
  }

  /** Whether the spool is full or cannot be written, or an exporter is failing. */
  get isDegraded(): boolean {
    return isDegraded(this.#state);
  }

  readings(): Reading[] {
    return buildReadings(() => this.#state);
  }

  /** The `events` part of `/status`. */
  status(): EventsStatus {
    return buildStatus(this.#state);
  }

  /** Call it once no more requests are served, and before `Outbound` closes. */
  async close(): Promise<void> {
    const { registry, log } = this.#context;
    registry.off('evaluation', this.#recorder.record);
    this.#closing.abort();
    await this.#reopening;
    await this.#recorder.flush();
    const timeoutMs = this.#settings.events.shutdown_timeout * 1000;
    await Promise.all(this.#workers.map((worker) => worker.close(timeoutMs)));
    await this.#spool?.close();
    this.#counts.flushLog();
    for (const { name: exporter, waiting: count } of this.#workers) {
      if (count === 0) continue;
      if (this.#folder === undefined) {
        log.error(
          { exporter, count },
          'events dropped: the relay stopped before they were exported',
        );
      } else {
        log.warn(
          { exporter, count },
          'events stay in the spool until the next start',
        );
      }
    }
  }

  get #state(): EventsState {
    const { events: options } = this.#settings;
    const spool = this.#spool;
    return {
      counts: this.#counts,
      workers: this.#workers,
      orphans: spool?.orphans ?? this.#orphans,
      spool:
        options.exporters.length === 0
          ? undefined
          : {
              type: this.#folder === undefined ? 'memory' : 'disk',
              health: spool?.health ?? this.#opening,
              bytes: spool?.bytes ?? 0,
              limitBytes: getSpoolLimit(options, this.#folder).bytes,
            },
    };
  }

  async #start(): Promise<void> {
    try {
      await this.#openPipeline();
    } catch (error) {
      if (error instanceof InputError) throw error;
      if (!isDiskFault(error)) {
        const message = `cannot use this event spool: ${getErrorMessage(error)}.`;
        throw new InputError({ file: this.#folder, message });
      }
      this.#noteOpenError(error);
      this.#reopening = this.#reopen();
    }
    this.#context.registry.on('evaluation', this.#recorder.record);
  }

  async #reopen(): Promise<void> {
    const { signal } = this.#closing;
    while (!this.#spool) {
      await sleep(reopenIntervalMs, signal);
      if (signal.aborted) return;
      await this.#openPipeline().catch((error: unknown) => {
        this.#noteOpenError(error);
      });
    }
    this.#context.log.warn('the event spool takes events again');
  }

  #noteOpenError(error: unknown): void {
    const cause = `${unopened}: ${getErrorMessage(error)}`;
    if (this.#opening.fail(cause)) this.#context.log.error(cause);
  }

  /** Opens the spool and starts every worker, or else none. */
  async #openPipeline(): Promise<void> {
    const { events: options, cache } = this.#settings;
    const { exporters } = options;
    const [folder, counts] = [this.#folder, this.#counts];
    const spool = await openSpool(options, {
      folder,
      readers: exporters.map((exporter) =>
        buildExporterIdentity(exporter, exporters),
      ),
      counts,
      log: this.#context.log,
    });
    const workers: ExportWorker[] = [];
    try {
      for (const options of exporters) {
        const name = buildExporterName(options, exporters);
        const identity = buildExporterIdentity(options, exporters);
        const writer = buildWriterId(spool.storage.id, identity);
        const log = this.#context.log.child({ exporter: name });
        const { outbound } = this.#context;
        const exporter = await findExporterDescriptor(options).create(options, {
          writer,
          outbound,
          cache,
          log,
        });
        const deadLetters =
          folder === undefined
            ? undefined
            : openDeadLetters(folder, name, writer, counts);
        workers.push(
          new ExportWorker({
            name,
            identity,
            options,
            exporter,
            deadLetters,
            spool,
            counts,
            log,
          }),
        );
      }
    } catch (error) {
      await Promise.all(workers.map((worker) => worker.close(0)));
      await spool.close();
      throw error;
    }
    this.#spool = spool;
    this.#workers = workers;
    this.#opening.succeed('opened');
    this.#warnOfOrphans();
  }

  async #findOrphans(): Promise<void> {
    if (this.#folder === undefined) return;
    try {
      this.#orphans = await readOrphans(this.#folder);
      this.#warnOfOrphans();
    } catch (error) {
      this.#context.log.warn(
        `cannot read the event spool: ${getErrorMessage(error)}`,
      );
    }
  }

  #warnOfOrphans(): void {
    for (const [exporter, count] of this.#state.orphans) {
      this.#context.log.warn(
        { exporter, count },
        'events wait for an exporter that is not configured. They are kept until it returns, or their room is needed',
      );
    }
  }
}
