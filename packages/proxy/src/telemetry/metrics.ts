import {
  collectDefaultMetrics,
  Counter,
  Gauge,
  Histogram,
  Registry as MetricRegistry,
} from 'prom-client';

const prefix = 'flagrelay_';
const buckets = [
  0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.01, 0.05, 0.25, 1, 5,
];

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
    const requests = new Counter({
      name: `${prefix}${transport}_requests_total`,
      help: 'Requests answered.',
      labelNames: ['route', 'status'],
      registers: [this.#registry],
    });
    const durations = new Histogram({
      name: `${prefix}${transport}_request_duration_seconds`,
      help: 'Time from the start of a request to its answer.',
      labelNames: ['route'],
      buckets,
      registers: [this.#registry],
    });
    return (route, status, seconds) => {
      requests.inc({ route, status });
      durations.observe({ route }, seconds);
    };
  }

  render(): Promise<string> {
    return this.#registry.metrics();
  }
}
