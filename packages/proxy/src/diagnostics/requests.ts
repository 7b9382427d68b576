const bounds = [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.01, 0.05, 0.25, 1, 5];

/** The requests of one route. */
class RouteCounts {
  readonly byStatus = new Map<number | string, number>();
  /** Not cumulative; the last is for what is over every bound. */
  readonly buckets = new Float64Array(bounds.length + 1);
  seconds = 0;
}

/**
 * The request count and latency histogram of one transport. Kept by hand:
 * prom-client's histogram took about 4% of the time of a single evaluation.
 */
export class RequestMetrics {
  readonly #name: string;
  readonly #routes = new Map<string, RouteCounts>();

  constructor(name: string) {
    this.#name = name;
  }

  observe(route: string, status: number | string, seconds: number): void {
    let counts = this.#routes.get(route);
    if (!counts) this.#routes.set(route, (counts = new RouteCounts()));
    let bucket = 0;
    while (seconds > (bounds[bucket] ?? Infinity)) bucket++;
    counts.buckets[bucket] = (counts.buckets[bucket] ?? 0) + 1;
    counts.seconds += seconds;
    counts.byStatus.set(status, (counts.byStatus.get(status) ?? 0) + 1);
  }

  /** In Prometheus' text format. Routes and statuses have nothing to escape. */
  render(): string {
    const total = `${this.#name}_requests_total`;
    const duration = `${this.#name}_request_duration_seconds`;
    const totals = [
      `# HELP ${total} Requests answered.`,
      `# TYPE ${total} counter`,
    ];
    const durations = [
      `# HELP ${duration} Time from the start of a request to its answer.`,
      `# TYPE ${duration} histogram`,
    ];
    for (const [route, { byStatus, buckets, seconds }] of this.#routes) {
      for (const [status, count] of byStatus) {
        totals.push(`${total}{route="${route}",status="${status}"} ${count}`);
      }
      let count = 0;
      for (const [index, inBucket] of buckets.entries()) {
        count += inBucket;
        durations.push(
          `${duration}_bucket{le="${bounds[index] ?? '+Inf'}",route="${route}"} ${count}`,
        );
      }
      durations.push(
        `${duration}_sum{route="${route}"} ${seconds}`,
        `${duration}_count{route="${route}"} ${count}`,
      );
    }
    return [...totals, '', ...durations, ''].join('\n');
  }
}
