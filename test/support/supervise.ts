import type { launch } from './process.ts';

/** Starts a server, and lets a test kill, restart and freeze it. */
export async function supervise(
  start: () => Promise<ReturnType<typeof launch>>,
  cleanUp?: () => void,
) {
  let running = await start();
  return {
    kill: async () => void (await running.stop()),
    async restart() {
      await running.stop();
      running = await start();
    },
    freeze: () => void running.child.kill('SIGSTOP'),
    thaw: () => void running.child.kill('SIGCONT'),
    async dispose() {
      await running.stop();
      cleanUp?.();
    },
  };
}
