import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { adminOf } from '../support/admin.ts';
import { launchRedis } from '../support/redis.ts';
import { runCommand, startRelay, temporaryFolder } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { deployPath, readData, readText, run } from './files.ts';

const { services } = readData('compose/compose.yml');
const relayNames = Object.keys(services).filter((name) => services[name].build);

/** The file in the repository that a service sees at `path`. */
function mounted(service: string, path: string) {
  for (const volume of services[service].volumes) {
    const [source, target] = volume.split(':');
    if (path !== target && !path.startsWith(`${target}/`)) continue;
    return resolve(deployPath('compose'), source + path.slice(target.length));
  }
  throw new Error(`${service} has nothing mounted at ${path}`);
}

const readMounted = (service: string, path: string) =>
  readFileSync(mounted(service, path), 'utf8');

/** The online node's /etc/flagrelay. */
function onlineFolder() {
  const files = ['options.yml', 'flags/flags.yml'].map((name) => [
    name,
    readMounted('online', `/etc/flagrelay/${name}`),
  ]);
  return temporaryFolder(Object.fromEntries(files));
}

describe('the compose file', () => {
  it('mounts only what exists', () => {
    const sources = Object.values(services)
      .flatMap(({ volumes = [] }) => volumes)
      .map((volume) => join(deployPath('compose'), volume.split(':')[0]));
    expect(sources.filter((path) => !existsSync(path))).toEqual([]);
  });

  it('publishes each port once, on loopback', () => {
    const ports = Object.values(services).flatMap(({ ports = [] }) => ports);
    for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:\d+:\d+$/);
    const published = new Set(ports.map((port) => port.split(':')[1]));
    expect(published.size).toBe(ports.length);
  });

  it('has Prometheus scrape every relay', () => {
    const [job] = readData('compose/prometheus.yml').scrape_configs;
    expect(job.static_configs[0].targets).toEqual(
      relayNames.map((name) => `${name}:8051`),
    );
  });

  it('gives Grafana the dashboard', () => {
    const [{ options }] = readData('compose/grafana-dashboards.yml').providers;
    const home = `${options.path}/flagrelay.json`;
    expect(readMounted('grafana', home)).toBe(
      readText('grafana/flagrelay.json'),
    );
    expect(Object.values(services.grafana.environment)).toContain(home);
  });

  it.each(relayNames)('gives %s valid options', async (name) => {
    const options = readMounted(name, '/etc/flagrelay/options.yml');
    const folder =
      name === 'online'
        ? onlineFolder()
        : temporaryFolder({ 'options.yml': options });
    const result = await runCommand(['validate', '-c', 'options.yml'], {
      cwd: folder.path,
      env: services[name].environment,
    });
    expect(result.stdout).toMatch(/^options\.yml is valid: 2 environments/);
    expect(result.status).toBe(0);
  });
});

const promtool = findProgram('promtool');
describeWith({ promtool }, "the compose file's Prometheus", () => {
  it('has valid settings, and finds the rules', async () => {
    const files = ['prometheus.yml', 'alerts.yml'].map((name) => [
      name,
      readMounted('prometheus', `/etc/prometheus/${name}`),
    ]);
    const { path } = temporaryFolder(Object.fromEntries(files));
    expect(
      await run([promtool, 'check', 'config', 'prometheus.yml'], { cwd: path }),
    ).toMatch(/SUCCESS: [1-9]\d* rules found/);
  });
});

const redis = findProgram('redis-server');
describeWith({ redis }, "the compose file's relays, as processes", () => {
  it('share edits to the file and to the store', async () => {
    const store = await launchRedis();
    onTestFinished(store.dispose);
    // One folder, since the containers all have the same paths.
    const folder = onlineFolder();
    const start = (name: string) =>
      startRelay({
        folder,
        options: readData('compose/options.yml'),
        env: {
          ...services[name].environment,
          REDIS_ADDRESS: store.address,
          FLAGRELAY_DATA_DIR: temporaryFolder().path,
        },
      });
    // Compose promises no order, and this is the harder one.
    const offline = [await start('offline-1'), await start('offline-2')];
    for (const { diagUrl } of offline) {
      expect((await fetch(`${diagUrl}/readyz`)).status).toBe(503);
    }
    const relays = [await start('online'), ...offline];
    const expectEverywhere = (flag: string, key: string, value: unknown) =>
      expect
        .poll(() =>
          Promise.all(
            relays.map((relay) =>
              relay.evaluate(flag, {}, { 'X-API-Key': key }),
            ),
          ),
        )
        .toMatchObject([{ value }, { value }, { value }]);

    await expectEverywhere('dark-mode', 'demo-server-key', true);
    const flags = readMounted('online', '/etc/flagrelay/flags/flags.yml');
    folder.write(
      'flags/flags.yml',
      flags.replace('dark-mode: true', 'dark-mode: false'),
    );
    await expectEverywhere('dark-mode', 'demo-client-key', false);

    const created = await adminOf(offline[0], 'staging')(
      'POST',
      '/flags',
      { key: 'banner', variants: { hello: 'Hello' }, default: 'hello' },
      { 'x-api-key': 'demo-admin-key' },
    );
    expect(created.status).toBe(201);
    await expectEverywhere('banner', 'demo-staging-key', 'Hello');

    const statuses = await Promise.all(relays.map((relay) => relay.status()));
    expect(statuses.map(({ sdks }) => sdks.production.snapshot.origin)).toEqual(
      ['source', 'cache', 'cache'],
    );
  });
});
