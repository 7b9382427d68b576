import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

// Nothing here imports vitest, so that benchmarks can use it too.

export const root = fileURLToPath(new URL('../..', import.meta.url));
/** `TEST_RELAY_COMMAND` runs the tests against another build, such as a release. */
export const command =
  process.env.TEST_RELAY_COMMAND ?? join(root, 'bin/flagrelay.js');

/** The environment for a child, without what would steer it off loopback. */
export function cleanEnvironment(extra: Record<string, string> = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(FLAGRELAY_|CONFIGCAT_|AWS_)|_PROXY$/i.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    AWS_ACCESS_KEY_ID: 'dummy',
    AWS_SECRET_ACCESS_KEY: 'dummy',
    AWS_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
    ...extra,
  };
}

/** A temporary folder. Content that is not text or bytes is written as JSON. */
export function makeFolder(files: Record<string, unknown> = {}) {
  const path = mkdtempSync(join(tmpdir(), 'flagrelay-'));
  const write = (name: string, content: unknown) => {
    const file = join(path, name);
    mkdirSync(dirname(file), { recursive: true });
    const raw = typeof content === 'string' || content instanceof Uint8Array;
    writeFileSync(file, raw ? content : JSON.stringify(content));
    return file;
  };
  /** For a file so large that a relay could read, and accept, the first part. */
  const replace = (name: string, content: unknown) =>
    renameSync(write('.staged', content), join(path, name));
  for (const [name, content] of Object.entries(files)) write(name, content);
  const remove = () => rmSync(path, { recursive: true, force: true });
  return { path, write, replace, remove };
}

export type Folder = ReturnType<typeof makeFolder>;

/**
 * Starts a program and keeps its output. `stop` ends it, with its children if
 * `group` is set, and waits.
 */
export function launch(
  [program, ...args]: string[],
  { cwd = root, env = {} as Record<string, string>, group = false } = {},
) {
  const child = spawn(program, args, {
    cwd,
    env: cleanEnvironment(env),
    detached: group,
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
      child.emit('output');
    });
  }
  const exited: Promise<number | null> = once(child, 'close').then(
    ([status]) => status,
  );
  let ended = false;
  const end = () => (ended = true);
  exited.then(end, end);

  return {
    child,
    output,
    exited,
    /** Resolves to the first match in the output, or fails if it exits first. */
    async waitFor(pattern: RegExp) {
      for (;;) {
        const all = output.stdout + output.stderr;
        const match = pattern.exec(all);
        if (match) return match;
        if (ended) throw new Error(`${program} exited early:\n${all}`);
        await Promise.race([once(child, 'output'), exited]);
      }
    },
    stop(signal: NodeJS.Signals = 'SIGKILL') {
      if (group && !ended) process.kill(-child.pid!, signal);
      else child.kill(signal);
      return exited;
    },
  };
}

export interface RelaySetup {
  /** Written to options.json, over loopback and free ports. */
  options?: Record<string, unknown>;
  /** Written beside it. */
  files?: Record<string, unknown>;
  env?: Record<string, string>;
  /** Reuses a folder, as a restart does. The caller removes it. */
  folder?: Folder;
  /** Comes before `node`, such as `taskset -c 0`. */
  wrapper?: string[];
  /** The `flagrelay` script of another build. */
  script?: string;
  /** Leaves file sources their default `quiet_period`. Otherwise it is 0, for speed. */
  waitsForQuiet?: boolean;
}

function withoutQuietPeriod(options: Record<string, unknown>) {
  return JSON.parse(JSON.stringify(options), (key, value) =>
    key === 'source' && value?.type === 'file'
      ? { quiet_period: 0, ...value }
      : value,
  );
}

function onLoopback(options: Record<string, unknown>) {
  const onFreePort = (name: string) => [name, { port: 0, ...options[name]! }];
  return {
    host: '127.0.0.1',
    ...options,
    ...Object.fromEntries(['http', 'grpc', 'diag'].map(onFreePort)),
  };
}

/** Writes a relay's files and options. `dispose` removes a folder that it made. */
export function prepareRelay(setup: RelaySetup) {
  const { options = {}, files = {}, script = command } = setup;
  const folder = setup.folder ?? makeFolder();
  for (const [name, content] of Object.entries(files)) {
    folder.write(name, content);
  }
  // Another build may not know the option.
  const keepsDefault =
    setup.waitsForQuiet || script !== join(root, 'bin/flagrelay.js');
  const writeOptions = (given: Record<string, unknown>) =>
    folder.write(
      'options.json',
      onLoopback(keepsDefault ? given : withoutQuietPeriod(given)),
    );
  const dispose = () => {
    if (!setup.folder) folder.remove();
  };
  return { folder, file: writeOptions(options), writeOptions, dispose };
}

/** The ways to call a relay that listens on `ports`. */
export function createRelayClient(
  ports: Record<string, number>,
  log: () => string,
) {
  const url = `http://127.0.0.1:${ports.http}`;
  const diagUrl = `http://127.0.0.1:${ports.diag}`;
  return {
    ports,
    url,
    diagUrl,
    log,
    get: (path: string, headers = {}) => fetch(url + path, { headers }),
    post: (path: string, body: unknown, headers = {}) =>
      fetch(url + path, {
        method: 'POST',
        headers,
        body: typeof body === 'string' ? body : JSON.stringify(body),
      }),
    /** The body of a single OFREP evaluation. */
    async evaluate(key: string, context = {}, headers = {}) {
      const path = `/ofrep/v1/evaluate/flags/${encodeURIComponent(key)}`;
      return (await this.post(path, { context }, headers)).json();
    },
    status: async () => (await fetch(`${diagUrl}/status`)).json(),
    metrics: async () => (await fetch(`${diagUrl}/metrics`)).text(),
    /** Resolves once every environment has flags. */
    async ready() {
      for (let tries = 0; tries < 1000; tries++) {
        if ((await fetch(`${diagUrl}/readyz`)).ok) return;
        await new Promise((resolve) => setTimeout(resolve, 20));
      }
      throw new Error(`the relay never got ready:\n${log()}`);
    },
  };
}

/** Starts a real relay process, and resolves once it listens. */
export async function launchRelay(setup: RelaySetup) {
  const { env, wrapper = [], script = command } = setup;
  const { folder, file, writeOptions, dispose } = prepareRelay(setup);
  const running = launch([...wrapper, process.execPath, script, '-c', file], {
    cwd: folder.path,
    env,
  });
  const [line] = await running.waitFor(/^.*"msg":"listening".*$/m);
  const countReloads = () =>
    running.output.stderr.match(/options reloaded|cannot reload/g)?.length ?? 0;

  return {
    ...running,
    ...createRelayClient(JSON.parse(line), () => running.output.stderr),
    folder,
    /** Rewrites the options, sends SIGHUP, and waits for the outcome. */
    async reload(changed: Record<string, unknown>) {
      const before = countReloads();
      writeOptions(changed);
      running.child.kill('SIGHUP');
      while (countReloads() === before) await once(running.child, 'output');
    },
    /** Ends the process and removes its folder. */
    async dispose() {
      await running.stop();
      dispose();
    },
  };
}

export type Relay = Awaited<ReturnType<typeof launchRelay>>;
