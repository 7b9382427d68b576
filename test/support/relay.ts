import { inject, onTestFinished } from 'vitest';
import {
  command,
  launch,
  launchRelay as launchRelayProcess,
  makeFolder,
  type RelaySetup,
} from './process.ts';
import { launchUpstream, type Responder } from './upstream.ts';

/** A document in the Flagrelay format. */
export function flagFile(flags: object, segments?: object) {
  return { flagrelay: 1, segments, flags };
}

/** A folder that lasts for one test. */
export function temporaryFolder(files?: Record<string, unknown>) {
  const folder = makeFolder(files);
  onTestFinished(folder.remove);
  return folder;
}

/** A relay of the suite's kind: in process, or a process. The caller disposes of it. */
export const launchRelay = inject('relaysInProcess')
  ? (await import('./in-process.ts')).launchRelayInProcess
  : launchRelayProcess;

/** A relay of the suite's kind that lasts for one test. */
export async function startRelay(setup: RelaySetup) {
  const relay = await launchRelay(setup);
  onTestFinished(relay.dispose);
  return relay;
}

/** A relay with one environment, `default`, which serves `flags.json`. */
export async function serveDocument(
  document: unknown,
  environment: object = {},
  options: object = {},
) {
  const source = { type: 'file', path: 'flags.json' };
  const relay = await startRelay({
    files: { 'flags.json': document },
    options: {
      ...options,
      environments: { default: { source, ...environment } },
    },
  });
  const edit = (next: unknown) => relay.folder.write('flags.json', next);
  return { ...relay, edit };
}

/** Runs the `flagrelay` command to its end. */
export async function runCommand(
  args: string[],
  options?: Parameters<typeof launch>[1],
) {
  const running = launch([process.execPath, command, ...args], options);
  onTestFinished(async () => void (await running.stop()));
  return { status: await running.exited, ...running.output };
}

/** A server for the relay to call, which lasts for one test. */
export async function startUpstream(responder: Responder) {
  const upstream = await launchUpstream(responder);
  onTestFinished(upstream.close);
  return upstream;
}
