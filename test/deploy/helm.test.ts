import { isDeepStrictEqual } from 'node:util';
import { expect, it } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { runCommand, startRelay, temporaryFolder } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { deployPath, readData, run } from './files.ts';

const helm = findProgram('helm');
const chart = deployPath('helm/flagrelay');
const cluster = readData('helm/cluster.values.yaml');

/** Neither `lint` nor `template` calls a cluster. */
function runHelm(args: string[], values: object) {
  const file = temporaryFolder().write('values.json', values);
  return run([helm, ...args, chart, '--kube-version=1.33.0', '-f', file]);
}

async function render(values: object = {}) {
  const text = await runHelm(['template', 'flagrelay'], values);
  const objects = parseAllDocuments(text).map((document) => {
    expect(document.errors).toEqual([]);
    return document.toJS();
  });
  const all = (kind: string) => objects.filter((each) => each.kind === kind);
  const get = (kind: string, name: string) =>
    all(kind).find(({ metadata }) => metadata.name === name);
  const pod = (role: string) =>
    get('Deployment', `flagrelay-${role}`).spec.template;
  return {
    all,
    get,
    pod,
    /** The deployments whose pods have these labels. */
    selected: (labels: object) =>
      all('Deployment')
        .filter(({ spec }) => hasLabels(spec.template, labels))
        .map(({ metadata }) => metadata.name)
        .sort(),
    /** What the pods of a role have in /etc/flagrelay, and as variables. */
    inside(role: string) {
      const { containers, volumes } = pod(role).spec;
      const files: Record<string, string> = {};
      for (const { name, mountPath, subPath } of containers[0].volumeMounts) {
        const { configMap } = volumes.find((volume) => volume.name === name);
        if (!configMap) continue;
        const { data } = get('ConfigMap', configMap.name);
        const path = mountPath.replace('/etc/flagrelay/', '');
        if (subPath) files[path] = data[subPath];
        else for (const key in data) files[`${path}/${key}`] = data[key];
      }
      const env = containers[0].env.map(({ name, value }) => [name, value]);
      return { files, env: Object.fromEntries(env) };
    },
  };
}

function hasLabels({ metadata }, labels: object) {
  return isDeepStrictEqual(metadata.labels, { ...metadata.labels, ...labels });
}

function validate({ files, env }, secrets = {}) {
  return runCommand(['validate', '-c', 'options.yml'], {
    cwd: temporaryFolder(files).path,
    env: { ...env, ...secrets },
  });
}

describeWith({ helm }, 'the Helm chart', () => {
  it.each([
    ['its defaults', {}],
    ['the cluster example', cluster],
  ])('passes a strict lint with %s', async (_, values) => {
    expect(await runHelm(['lint', '--strict'], values)).toContain(
      '0 chart(s) failed',
    );
  });

  it('by default, runs online pods that serve a flag and pass their probes', async () => {
    const { all, get, pod, selected, inside } = await render();
    expect(selected(get('Service', 'flagrelay').spec.selector)).toEqual([
      'flagrelay-online',
    ]);
    expect(all('Deployment')).toMatchObject([{ spec: { replicas: 2 } }]);
    expect(all('HorizontalPodAutoscaler')).toEqual([]);
    expect(all('ServiceMonitor')).toEqual([]);

    const { files, env } = inside('online');
    expect(await validate({ files, env })).toMatchObject({ status: 0 });
    const options = parse(files['options.yml']);
    const relay = await startRelay({ files, env, options });
    await relay.ready();
    expect((await relay.evaluate('welcome')).value).toBe(true);
    const [container] = pod('online').spec.containers;
    expect(container.readinessProbe.httpGet.path).toBe('/readyz?require=any');
    for (const probe of ['startupProbe', 'livenessProbe', 'readinessProbe']) {
      const { path, port } = container[probe].httpGet;
      expect(port).toBe('diagnostics');
      expect((await fetch(relay.diagUrl + path)).status).toBe(200);
    }
  });

  it('splits online from offline pods', async () => {
    const { get, selected, inside } = await render(cluster);
    const behind = (name) => selected(get('Service', name).spec.selector);
    expect(behind('flagrelay')).toEqual(['flagrelay-offline']);
    expect(behind('flagrelay-online')).toEqual(['flagrelay-online']);
    expect(inside('online').env.FLAGRELAY_OFFLINE_ENABLED).toBe('false');
    expect(inside('offline').env.FLAGRELAY_OFFLINE_ENABLED).toBe('true');
    for (const role of ['online', 'offline']) {
      const name = `flagrelay-${role}`;
      for (const kind of ['Deployment', 'PodDisruptionBudget']) {
        expect(selected(get(kind, name).spec.selector.matchLabels)).toEqual([
          name,
        ]);
      }
      const secrets = { SERVER_KEY: 'a-key', REDIS_PASSWORD: 'a-password' };
      expect(await validate(inside(role), secrets)).toMatchObject({
        status: 0,
      });
    }
  });

  it('refuses offline pods without a cache', async () => {
    await expect(render({ offline: { enabled: true } })).rejects.toThrow(
      'offline.enabled needs a cache',
    );
  });

  it('leaves the number of autoscaled pods to the autoscaler', async () => {
    const { all, get } = await render(cluster);
    const scaleTargetRef = { kind: 'Deployment', name: 'flagrelay-offline' };
    expect(all('HorizontalPodAutoscaler')).toMatchObject([
      { spec: { scaleTargetRef, minReplicas: 2, maxReplicas: 20 } },
    ]);
    const { spec } = get('Deployment', 'flagrelay-offline');
    expect(spec).not.toHaveProperty('replicas');
  });

  it('has Prometheus scrape every pod, once', async () => {
    const { all, get, selected } = await render(cluster);
    const { selector, endpoints, jobLabel } = get(
      'ServiceMonitor',
      'flagrelay',
    ).spec;
    const services = all('Service').filter((service) =>
      hasLabels(service, selector.matchLabels),
    );
    expect(services).toMatchObject([
      {
        // The job that the alert FlagrelayDown names.
        metadata: { labels: { [jobLabel]: 'flagrelay' } },
        spec: { ports: [{ name: endpoints[0].port }] },
      },
    ]);
    expect(selected(services[0].spec.selector)).toEqual([
      'flagrelay-offline',
      'flagrelay-online',
    ]);
  });

  it('takes secrets by reference', async () => {
    const secretKeyRef = { name: 'redis', key: 'password' };
    const variable = { name: 'REDIS_PASSWORD', valueFrom: { secretKeyRef } };
    const { all, pod, inside } = await render({ ...cluster, env: [variable] });
    const [{ env, envFrom }] = pod('offline').spec.containers;
    expect(envFrom).toEqual([{ secretRef: { name: 'flagrelay' } }]);
    expect(env).toContainEqual(variable);
    expect(all('Secret')).toEqual([]);
    const { status, stdout } = await validate(inside('offline'));
    expect(stdout).toContain('SERVER_KEY');
    expect(status).toBe(1);
  });

  it('follows the ports and the stopping times in the options', async () => {
    const { pod } = await render({
      options: {
        http: { port: 9000 },
        diag: { port: 9001 },
        shutdown: { delay: 7.5, timeout: 60 },
        events: { shutdown_timeout: 100 },
      },
    });
    const { containers, terminationGracePeriodSeconds } = pod('online').spec;
    expect(containers[0].ports).toEqual([
      { name: 'http', containerPort: 9000 },
      { name: 'diagnostics', containerPort: 9001 },
      { name: 'grpc', containerPort: 50051 },
    ]);
    expect(terminationGracePeriodSeconds).toBe(178);
  });

  it('restarts pods for new options, but not for new flags', async () => {
    const podWith = async (values) => (await render(values)).pod('online');
    const before = await podWith({});
    expect(await podWith({ files: { 'flags.yml': '{}' } })).toEqual(before);
    expect(await podWith({ options: { log: { level: 'debug' } } })).not.toEqual(
      before,
    );
  });
});
