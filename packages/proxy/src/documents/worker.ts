// The entry point of the worker threads that `runInWorker` starts.
import { parentPort } from 'node:worker_threads';

export interface WorkerTask {
  readonly moduleUrl: string;
  readonly name: string;
  readonly args: unknown[];
}

type Exports = Record<string, (...args: unknown[]) => unknown>;

parentPort?.once('message', ({ moduleUrl, name, args }: WorkerTask) => {
  // A rejection ends the worker, and reaches its parent as an `error` event.
  void import(moduleUrl).then((exports: Exports) => {
    parentPort?.postMessage(exports[name]?.(...args));
  });
});
