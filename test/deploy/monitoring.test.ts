import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { grpcClient } from '../support/grpc.ts';
import { launch, launchRelay, root, type Relay } from '../support/process.ts';
import { launchRedis, reservePort } from '../support/redis.ts';
import { flagFile } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { launchUpstream } from '../support/upstream.ts';
import { deployPath, readData, run } from './files.ts';

const promtool = findProgram('promtool');
const prometheus = findProgram('prometheus');
const redis = findProgram('redis-server');

const alerts = deployPath('prometheus/alerts.yml');
const rules = readData('prometheus/alerts.yml').groups.flatMap(
  ({ rules }) => rules,
);
const alertNames = rules.map(({ alert }) => alert).sort();
const dashboard = readData('grafana/flagrelay.json');
const manual = readFileSync(join(root, 'docs/monitoring.md'), 'utf8');

/** The dashboard's queries, as Grafana sends them with "All" chosen. */
const panelQueries = dashboard.panels.flatMap(({ title, targets }) =>
  targets.map(({ refId, expr, legendFormat = '' }) => ({
    name: `${title} ${refId}`,
    expr: dashboard.templating.list.reduce(
      (text, { name, allValue }) => text.replaceAll(`$${name}`, allValue),
      expr.replaceAll('$__rate_interval', '1m'),
    ),
    labels: capturesOf(legendFormat, /\{\{(\w+)\}\}/g),
  })),
);

function capturesOf(text: string, pattern: RegExp) {
  return [...text.matchAll(pattern)].map(([, capture]) => capture);
}

/** Every name in a query that is not a function, with its label matchers. */
function selectorsOf(query: string) {
  const bare = query.replace(/\b(by|without) \(.*?\)|\[\w+\]/g, '');
  return capturesOf(bare, /\b([a-z_]\w*\b(?!\s*\()(?:\{.*?\})?)/gi);
}

describeWith({ promtool }, 'the alert rules', () => {
  it('pass the checks of promtool', async () => {
    const command = ['check', 'rules', '--lint-fatal', alerts];
    expect(await run([promtool, ...command])).toContain(
      `SUCCESS: ${rules.length} rules found`,
    );
  });

  it('fire and stay silent as alerts.test.yml says', async () => {
    const tests = deployPath('prometheus/alerts.test.yml');
    expect(await run([promtool, 'test', 'rules', tests])).toContain('SUCCESS');
  });

  it('each have a test in which they fire', () => {
    const fired = readData('prometheus/alerts.test.yml')
      .tests.flatMap((test) => test.alert_rule_test)
      .filter((check) => check.exp_alerts)
      .map(({ alertname }) => alertname);
    expect([...new Set(fired)].sort()).toEqual(alertNames);
  });

  it('are all in the manual', () => {
    expect(capturesOf(manual, /^\| `(Flagrelay\w+)`/gm).sort()).toEqual(
      alertNames,
    );
  });
});

describeWith({ prometheus, promtool, redis }, 'a scraped relay', () => {
  const disposals: (() => unknown)[] = [];
  let relay: Relay;
  let api: string;

  async function query(expr: string) {
    const parameters = new URLSearchParams({ query: expr });
    const answer = await (await fetch(`${api}/query?${parameters}`)).json();
    if (answer.error) throw new Error(`${expr}: ${answer.error}`);
    return answer.data.result;
  }

  /** Some series appear only with their first request or error. */
  async function exercise() {
    const grpc = grpcClient(relay.ports.grpc);
    for (const id of ['shop', 'broken']) {
      const headers = { 'X-ConfigCat-SdkId': id };
      for (const flagKey of ['a', 'absent']) {
        await relay.evaluate(flagKey, {}, headers);
        await grpc.call('v1/ResolveBoolean', { flagKey }, headers);
      }
    }
    grpc.close();
  }

  beforeAll(async () => {
    const store = await launchRedis();
    disposals.push(store.dispose);
    const failing = await launchUpstream((_, response) =>
      response.writeHead(500).end(),
    );
    disposals.push(failing.close);
    relay = await launchRelay({
      files: { 'flags.json': flagFile({ a: true }) },
      options: {
        cache: store.cache,
        data_dir: 'data',
        events: {
          exporters: [
            { type: 'file', path: 'events/' },
            { type: 'redis', stream: 'events' },
          ],
        },
        environments: {
          shop: {
            source: { type: 'file', path: 'flags.json' },
            notifiers: [{ type: 'webhook', url: failing.url }],
          },
          broken: { source: { type: 'http', url: failing.url } },
        },
      },
    });
    disposals.push(relay.dispose);
    await exercise();

    const [job] = readData('compose/prometheus.yml').scrape_configs;
    const targets = [`127.0.0.1:${relay.ports.diag}`];
    const config = relay.folder.write('prometheus.yml', {
      global: { scrape_interval: '1s', evaluation_interval: '1s' },
      rule_files: [alerts],
      scrape_configs: [{ ...job, static_configs: [{ targets }] }],
    });
    const address = `127.0.0.1:${await reservePort()}`;
    const server = launch([
      prometheus,
      `--config.file=${config}`,
      `--storage.tsdb.path=${join(relay.folder.path, 'series')}`,
      `--web.listen-address=${address}`,
    ]);
    disposals.push(() => server.stop());
    await server.waitFor(/Server is ready to receive web requests/);
    api = `http://${address}/api/v1`;
  });

  afterAll(async () => {
    for (const dispose of disposals.reverse()) await dispose();
  });

  // The longest wait is the first: a rate needs two scrapes.
  const expectSeries = (expr: string) =>
    expect.poll(() => query(expr), { timeout: 40_000 }).not.toEqual([]);

  it.each(panelQueries)('gives data for $name', async ({ expr, labels }) => {
    await expectSeries(expr);
    const [{ metric }] = await query(expr);
    expect(labels.filter((label) => !metric[label])).toEqual([]);
  });

  it("has values for the dashboard's variables", async () => {
    const variables = dashboard.templating.list.filter(
      ({ type }) => type === 'query',
    );
    for (const variable of variables) {
      const [, name, label] = /^label_values\((\w+), (\w+)\)$/.exec(
        variable.query,
      )!;
      await expectSeries(`${name}{${label}!=""}`);
    }
  });

  it.each(rules)('has every series of $alert', async (rule) => {
    for (const selector of selectorsOf(rule.expr)) await expectSeries(selector);
    // Without its threshold, a rule is empty only if its two sides do not match.
    const measure = rule.expr.replace(/(>|==) [\d.]+\s*$/, '');
    await expectSeries(measure);
    const [{ metric }] = await query(measure);
    const labels = capturesOf(rule.annotations.summary, /\$labels\.(\w+)/g);
    expect(labels.filter((label) => !metric[label])).toEqual([]);
  });

  it('starts the alert for the environment without flags only', async () => {
    const pending = 'ALERTS{alertname="FlagrelayNoFlags"}';
    await expectSeries(pending);
    expect(await query(pending)).toMatchObject([
      { metric: { environment: 'broken' } },
    ]);
  });

  it('has metrics that promtool finds no fault with', async () => {
    const check = launch([promtool, 'check', 'metrics']);
    check.child.stdin.end(await relay.metrics());
    expect([await check.exited, check.output.stderr]).toEqual([0, '']);
  });

  it('has the metrics and labels that the manual lists, and no others', async () => {
    const text = await relay.metrics();
    const served = capturesOf(text, /^# TYPE flagrelay_(\w+)/gm)
      .filter((name) => !/^(process|nodejs)_/.test(name))
      .map((name) => {
        const series = new RegExp(`^flagrelay_${name}(?:_count)?[{ ].*`, 'm');
        return [name, capturesOf(series.exec(text)![0], /(\w+)="/g)];
      });
    const [section] = /^## Metrics$.*?^## /ms.exec(manual)!;
    const listed = [...section.matchAll(/^\| `(\w+)` *\|(.*?)\|/gm)].map(
      ([, name, labels]) => [name, capturesOf(labels, /`(\w+)`/g)],
    );
    expect(Object.fromEntries(listed)).toEqual(Object.fromEntries(served));
  });
});
