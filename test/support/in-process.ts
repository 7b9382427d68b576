import { createWriteStream, openSync, readFileSync } from 'node:fs';
import { vi } from 'vitest';
// The built relay, since its worker threads and its console exist only there.
import { LineOutput } from '../../packages/proxy/dist/telemetry/line-output.js';
import { createLogger } from '../../packages/proxy/dist/telemetry/log.js';
import { loadOptions } from '../../packages/proxy/dist/options/load.js';
import { Relay } from '../../packages/proxy/dist/app/relay.js';
import {
  cleanEnvironment,
  createRelayClient,
  makeFolder,
  prepareRelay,
  type RelaySetup,
} from './process.ts';

// The relay reads proxy settings from its process, which is now this one.
const variables = cleanEnvironment();
for (const name of Object.keys({ ...process.env, ...variables })) {
  vi.stubEnv(name, variables[name]);
}

/** The relay writes its log to a file descriptor, so this gives it a file. */
function openLogFile() {
  const folder = makeFolder();
  const path = folder.write('relay.log', '');
  const stream = createWriteStream(path, { fd: openSync(path, 'a') });
  const output = new LineOutput(stream);
  return {
    output,
    read: () => readFileSync(path, 'utf8'),
    async dispose() {
      // A late line must not reach the next file that gets this descriptor.
      output.write = () => undefined;
      await output.close();
      stream.close();
      folder.remove();
    },
  };
}

/**
 * Like `launchRelay`, but inside the test's process. It has no `child`, `output`
 * or `exited`, and its log lacks the lines that the command itself writes.
 */
export async function launchRelayInProcess(setup: RelaySetup) {
  if (setup.env || setup.wrapper || setup.script) {
    throw new Error('This test needs a relay process. Move it to test/e2e.');
  }
  const { folder, file, writeOptions, dispose } = prepareRelay(setup);
  const readOptions = async () =>
    (await loadOptions({ variables, file })).options;
  const options = await readOptions();
  const log = openLogFile();
  const relay = await Relay.start(
    options,
    createLogger(options.log, log.output),
  );
  let stopping: Promise<void> | undefined;
  /** Always graceful. Resolves to 0, as the command does after a clean stop. */
  async function stop() {
    await (stopping ??= relay.stop());
    return 0;
  }

  return {
    ...createRelayClient(relay.ports, log.read),
    folder,
    stop,
    waitFor: (pattern: RegExp) =>
      vi.waitUntil(() => pattern.exec(log.read()), 20_000),
    /** Rewrites the options and applies them, or throws. */
    async reload(changed: Record<string, unknown>) {
      writeOptions(changed);
      await relay.reload(await readOptions());
    },
    async dispose() {
      await stop();
      await log.dispose();
      dispose();
    },
  };
}
