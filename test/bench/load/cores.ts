import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

const canPin =
  availableParallelism() > 1 &&
  spawnSync('taskset', ['-c', '0,1', 'true']).status === 0;

/** Goes before a server's command, to keep it on the first core. */
export const onServerCore = canPin ? ['taskset', '-c', '0'] : [];

/** Runs `work` with this process, the load generator, on the second core. */
export async function onLoadCore<Result>(work: () => Promise<Result>) {
  if (!canPin) {
    console.log('Not pinned to cores: that needs taskset and two cores.');
    return work();
  }
  const taskset = (...args: string[]) =>
    execFileSync('taskset', [...args, String(process.pid)]).toString();
  const before = taskset('-pc').split(': ')[1].trim();
  taskset('-apc', '1');
  try {
    return await work();
  } finally {
    taskset('-apc', before);
  }
}

/** A process's resident memory in megabytes. Linux only. */
export function residentMegabytes(pid: number) {
  return (
    Number(
      /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))![1],
    ) / 1024
  );
}

/** The CPU time of all of a process's threads, in user and kernel mode. Linux only. */
export function readProcessorSeconds(pid: number) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
    .split(') ')[1]
    .split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}
