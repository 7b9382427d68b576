import { cpSync, existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { delimiter, join, relative } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { grpcClient } from '../support/grpc.ts';
import { launch, root } from '../support/process.ts';
import { launchRedis, reservePort } from '../support/redis.ts';
import { flagFile, temporaryFolder } from '../support/relay.ts';
import { describeWith, findProgram } from '../support/requirements.ts';
import { readText, run } from './files.ts';

// No image is built. A folder stands in for its root, and the Dockerfile's own
// commands run there, except those that install packages and add the user.

const [, buildStage, finalStage] = readText('Dockerfile')
  .replaceAll('\\\n', '')
  .split(/^FROM .*$/m);

function instruction(stage: string, name: string) {
  return new RegExp(`^${name} (.*)$`, 'm').exec(stage)![1];
}

/** .dockerignore has only whole paths, and names at any depth. */
function isInContext(file: string) {
  const path = relative(root, file);
  return !readText('../.dockerignore')
    .trim()
    .split('\n')
    .some((line) =>
      line.startsWith('**/')
        ? path.split('/').includes(line.slice(3))
        : path === line,
    );
}

const needs = { tini: findProgram('tini'), redis: findProgram('redis-server') };

describeWith(needs, "the Dockerfile's steps, in a clean folder", () => {
  it('give a relay that serves, reports its health and stops on a signal', async () => {
    const { path: image, write } = temporaryFolder();
    const inImage = (text: string) =>
      text.replace(/(?<=^|[ =])\/(?=app|source|tmp|usr|var)/g, `${image}/`);
    const source = inImage(instruction(buildStage, 'WORKDIR'));
    cpSync(root, source, { recursive: true, filter: isInContext });
    for (const folder of ['tmp', 'usr/local/bin']) {
      mkdirSync(join(image, folder), { recursive: true });
    }
    // Installing this checkout has put every package in npm's cache.
    await run(['sh', '-c', inImage(instruction(buildStage, 'RUN'))], {
      cwd: source,
      env: { npm_config_offline: 'true', npm_config_local_prefix: source },
    });
    await run(['rm', '-r', source]);
    const [, target, link] = /ln -s (\S+) (\S+)/.exec(inImage(finalStage))!;
    symlinkSync(target, link);
    const has = (name: string) =>
      existsSync(join(image, 'app/node_modules', name));
    expect(['pino', 'typescript', 'vitest'].filter(has)).toEqual(['pino']);

    const store = await launchRedis();
    onTestFinished(store.dispose);
    write('flags.json', flagFile({ a: true }));
    const options = write('options.json', {
      host: '127.0.0.1',
      http: { port: 0 },
      grpc: { port: 0 },
      cache: store.cache,
      admin: { keys: ['an-admin-key'] },
      environments: { shop: { source: { type: 'file', path: 'flags.json' } } },
    });
    const variables = inImage(instruction(finalStage, 'ENV')).split(' ');
    const env = {
      ...Object.fromEntries(variables.map((pair) => pair.split('='))),
      PATH: join(image, 'usr/local/bin') + delimiter + process.env.PATH,
      FLAGRELAY_DIAG_PORT: String(await reservePort()),
    };
    const entryPoint = JSON.parse(instruction(finalStage, 'ENTRYPOINT'));
    const relay = launch([...entryPoint, '-c', options], { cwd: image, env });
    // Unlike SIGKILL, this reaches the relay behind tini.
    onTestFinished(async () => void (await relay.stop('SIGTERM')));
    const [line] = await relay.waitFor(/^.*"msg":"listening".*$/m);
    const ports = JSON.parse(line);
    const get = (port, path) => fetch(`http://127.0.0.1:${port}${path}`);

    await expect
      .poll(async () => (await get(ports.diag, '/status')).json())
      .toMatchObject({ status: 'healthy', cache: { status: 'healthy' } });
    expect(await (await get(ports.http, '/v1/values/a')).json()).toBe(true);
    expect((await get(ports.http, '/console/')).status).toBe(200);
    const grpc = grpcClient(ports.grpc);
    onTestFinished(grpc.close);
    expect(
      await grpc.call('v1/ResolveBoolean', { flagKey: 'a' }),
    ).toMatchObject({ value: true });
    const volume = inImage(instruction(finalStage, 'VOLUME'));
    await fetch(
      `http://127.0.0.1:${ports.http}/admin/v1/environments/shop/webhooks/ci`,
      {
        method: 'PUT',
        headers: { 'x-api-key': 'an-admin-key' },
        body: JSON.stringify({ url: 'http://127.0.0.1:1/hook' }),
      },
    );
    expect(existsSync(join(volume, 'ledgers'))).toBe(true);

    const [, check] = instruction(finalStage, 'HEALTHCHECK').split(' CMD ');
    const checkHealth = () => launch(JSON.parse(check), { env }).exited;
    expect(await checkHealth()).toBe(0);
    expect(await relay.stop('SIGTERM')).toBe(0);
    expect(await checkHealth()).toBe(1);
  }, 600_000);
});
