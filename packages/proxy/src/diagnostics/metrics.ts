import {
  collectDefaultMetrics,
  Counter,
  Gauge,
  Registry as MetricRegistry,
} from 'prom-client';
import { RequestMetrics } from './requests.ts';

const prefix = 'flagrelay_';

/** One series: its labels and its value. */
export type Sample = readonly [Readonly<Record<string, string>>, number];

/** A metric whose values its owner keeps, and which is read at each scrape. */
export interface Reading {
  /** Without the prefix. A name that ends in `_total` is a counter. */
  readonly name: string;
  readonly help: string;
  readonly labels: readonly string[];
  readonly read: () => Iterable<Sample>;
}

/** Told of each answered request. `route` is a pattern, never a user's path. */
export type RequestObserver = (
  route: string,
  status: number | string,
  seconds: number,
) => void;

/** The relay's Prometheus metrics. Every label comes from a bounded set. */
export class Metrics {
  readonly #registry = new MetricRegistry();
  readonly #transports: RequestMetrics[] = [];
  readonly contentType = this.#registry.contentType;

  constructor() {
    collectDefaultMetrics({ register: this.#registry, prefix });
    // Gauges named like counters, which Prometheus' linter refuses.
    for (const kind of ['handles', 'requests', 'resources']) {
      this.#registry.removeSingleMetric(`${prefix}nodejs_active_${kind}_total`);
    }
  }

  add(...readings: Reading[]): void {
    for (const { name, help, labels, read } of readings) {
      const Kind = name.endsWith('_total') ? Counter : Gauge;
      const metric: Counter | Gauge = new Kind({
        name: prefix + name,
        help,
        labelNames: labels,
        registers: [this.#registry],
        collect() {
          metric.reset();
          for (const [labels, value] of read()) metric.inc(labels, value);
        },
      });
    }
  }

  /** Adds the request count and latency of one transport. */
  requests(transport: 'http' | 'grpc'): RequestObserver {
    const requests = new RequestMetrics(prefix + transport);
    this.#transports.push(requests);
    return (route, status, seconds) => {
      requests.observe(route, status, seconds);
    };
  }

  async render(): Promise<string> {
    const requests = this.#transports.map((each) => each.render());
    return [await this.#registry.metrics(), ...requests].join('\n');
  }
}
