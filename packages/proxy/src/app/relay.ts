import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { Authorizer } from '../auth/authorizer.ts';
import { readSigningKey, type SigningKey } from '../auth/signing-key.ts';
import { Registry } from '../environments/registry.ts';
import { Subscriptions } from '../environments/subscriptions.ts';
import { Events } from '../events/events.ts';
import { LoadShedder } from '../limits/load-shedder.ts';
import { Repositories } from '../management/repositories.ts';
import { Notifiers } from '../notifiers/notifiers.ts';
import type { EnvironmentOptions } from '../options/environment.ts';
import type { Options } from '../options/schema.ts';
import { Outbound } from '../outbound/outbound.ts';
import { Certificates, readCertificates } from '../server/certificates.ts';
import type { Listener } from '../server/listen.ts';
import { findSourceDescriptor } from '../sources/table.ts';
import { SyncStorage } from '../sync/storage.ts';
import type { Synchronizer } from '../sync/synchronizer.ts';
import { createChildLog, logReadings } from '../telemetry/log.ts';
import { Metrics } from '../telemetry/metrics.ts';
import {
  cacheReadings,
  dataDirReadings,
  environmentReadings,
} from '../telemetry/readings.ts';
import { buildStatusReport } from '../telemetry/status.ts';
import { servers, type ServerContext } from './servers.ts';

/** A running relay: wires the parts together, reloads them and stops them. */
export class Relay {
  readonly registry = new Registry((id, options) =>
    this.#createSynchronizer(id, options),
  );
  readonly #options: Options;
  readonly #log: Logger;
  readonly #outbound: Outbound;
  readonly #storage: SyncStorage;
  readonly #repositories: Repositories;
  readonly #authorizer = new Authorizer();
  readonly #subscriptions: Subscriptions;
  readonly #shedder: LoadShedder;
  readonly #metrics: Metrics | undefined;
  readonly #notifiers: Notifiers;
  readonly #listeners = new Map<string, Listener>();
  readonly #draining = new AbortController();
  #certificates: Certificates | undefined;
  #signingKey: SigningKey | undefined;
  #adminKeys: readonly string[] = [];
  #events: Events | undefined;

  /** Starts whole, or throws and leaves nothing running. */
  static async start(options: Options, log: Logger): Promise<Relay> {
    const relay = new Relay(options, log);
    try {
      await relay.#start();
      return relay;
    } catch (error) {
      await relay.#close(AbortSignal.abort());
      throw error;
    }
  }

  private constructor(options: Options, log: Logger) {
    const { limits, diag } = options;
    this.#options = options;
    this.#log = log;
    this.#outbound = new Outbound({
      timeoutMs: limits.upstream_timeout * 1000,
      maxBytes: limits.document_bytes,
      proxyUrl: options.http_proxy.url,
    });
    this.#storage = new SyncStorage(
      options,
      createChildLog(log, { component: 'cache' }),
    );
    this.#repositories = new Repositories({
      registry: this.registry,
      storage: this.#storage,
      cacheOptions: options.cache,
      limits,
      log,
    });
    this.#subscriptions = new Subscriptions(this.registry, limits.streams, log);
    this.#shedder = new LoadShedder(limits);
    this.registry.on('change', () => {
      this.#shedder.resetQueueDelay();
    });
    this.#notifiers = new Notifiers(
      this.registry,
      (environment) => this.#repositories.listNotifiers(environment),
      this.#outbound,
      log,
    );
    const isScraped =
      diag.enabled && diag.metrics.enabled && diag.metrics.prometheus.enabled;
    this.#metrics = isScraped ? new Metrics() : undefined;
    this.#metrics?.add(
      ...environmentReadings(this.registry, this.#subscriptions),
      ...cacheReadings(this.#storage.cache),
      ...dataDirReadings(this.#storage.dataDir?.storage.health),
      ...this.#notifiers.readings(),
      ...logReadings(log),
    );
  }

  /** The port of each server that is enabled, by its section of the options. */
  get ports(): Partial<Record<string, number>> {
    return Object.fromEntries(
      [...this.#listeners].map(([name, { port }]) => [name, port]),
    );
  }

  /**
   * Applies new environments, keys and certificates, or throws and changes
   * nothing. Returns the sections whose changes need a restart.
   */
  async reload(options: Options): Promise<string[]> {
    const certificates = await readCertificates(options.tls);
    const signingKey = await readSigningKey(options.signing);
    await this.#configure(options);
    this.#signingKey = signingKey;
    if (options.tls.enabled) this.#certificates?.replace(certificates);

    const fixedParts = (all: Options): Record<string, unknown> => ({
      ...all,
      environments: undefined,
      offline: undefined,
      signing: undefined,
      admin: undefined,
      default_user_attributes: undefined,
      tls: all.tls.enabled,
    });
    const running = fixedParts(this.#options);
    return Object.entries(fixedParts(options))
      .filter(([name, value]) => !isDeepStrictEqual(value, running[name]))
      .map(([name]) => name);
  }

  /** Fails readiness, lets requests finish, and releases everything. */
  async stop(): Promise<void> {
    const { delay, timeout } = this.#options.shutdown;
    this.#draining.abort();
    await sleep(delay * 1000);
    await this.#close(AbortSignal.timeout(Math.ceil(timeout * 1000)));
  }

  async #start(): Promise<void> {
    const { tls } = this.#options;
    if (tls.enabled) {
      this.#certificates = new Certificates(
        await readCertificates(tls),
        this.#log,
      );
    }
    await this.#storage.open();
    this.#signingKey = await readSigningKey(this.#options.signing);
    const events = await Events.open(this.#options, {
      registry: this.registry,
      outbound: this.#outbound,
      log: createChildLog(this.#log, { component: 'events' }),
    });
    this.#events = events;
    this.#metrics?.add(...events.readings());
    await this.#configure(this.#options);
    const context: ServerContext = {
      options: this.#options,
      registry: this.registry,
      authorizer: this.#authorizer,
      subscriptions: this.#subscriptions,
      shedder: this.#shedder,
      repositories: this.#repositories,
      collector: events.collector,
      certificates: this.#certificates,
      metrics: this.#metrics,
      draining: this.#draining.signal,
      log: this.#log,
      status: () => this.#status(),
      signingKey: () => this.#signingKey,
      adminKeys: () => this.#adminKeys,
    };
    for (const { section, start } of servers) {
      if (!this.#options[section].enabled) continue;
      this.#listeners.set(section, await start(context));
    }
  }

  async #configure({ environments, admin }: Options): Promise<void> {
    await this.registry.configure(environments);
    this.#authorizer.configure(this.registry.environments, admin.keys);
    this.#subscriptions.revoke((principal) =>
      this.#authorizer.allows(principal),
    );
    await this.#repositories.recoverMovedFiles();
    this.#adminKeys = admin.keys;
    for (const environment of this.registry.environments) {
      environment.setActivityTracking(admin.keys.length > 0);
    }
  }

  async #close(deadline: AbortSignal): Promise<void> {
    this.#draining.abort();
    this.#subscriptions.close();
    await Promise.all(
      [...this.#listeners.values()].map((listener) => listener.close(deadline)),
    );
    this.registry.close();
    this.#certificates?.close();
    await Promise.all([this.#events?.close(), this.#notifiers.close(deadline)]);
    await Promise.all([this.#storage.close(), this.#outbound.close()]);
  }

  #status(): object {
    return buildStatusReport(this.registry.environments, {
      cache: this.#storage.cache,
      dataDir: this.#storage.dataDir?.storage.health,
      events: this.#events,
    });
  }

  #createSynchronizer(id: string, options: EnvironmentOptions): Synchronizer {
    const { limits } = this.#options;
    const log = createChildLog(this.#log, { environment: id }, options.log);
    const { source } = options;
    return this.#storage.create(id, options, log, () =>
      findSourceDescriptor(source).create(source, {
        limits,
        outbound: this.#outbound,
        proxyUrl: this.#options.http_proxy.url,
        parseCache: this.#repositories.parseCache,
        openStoredFlags: () => this.#repositories.getStoreRepository(id),
        log,
      }),
    );
  }
}
