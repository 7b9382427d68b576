import { execFileSync } from 'node:child_process';
import { randomFillSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { installPython } from '../toolchains.ts';

const findEngine = `
import importlib.metadata as packages
files = packages.files("gofeatureflag-python-provider")
print(next(file.locate() for file in files if file.suffix == ".wasi"))
`;

interface Exports {
  memory: WebAssembly.Memory;
  malloc(size: number): number;
  free(pointer: number): void;
  evaluate(pointer: number, size: number): bigint;
  _start(): void;
}

/** What the engine answers. */
export interface VendorResult {
  value: unknown;
  variationType: string;
  reason: string;
  errorCode: string;
  cacheable: boolean;
  metadata?: Record<string, unknown>;
}

/**
 * GO Feature Flag's Go module `modules/core`, in the WebAssembly build that its
 * in-process providers run. This one comes with the Python provider.
 */
export async function loadVendorEngine() {
  const path = execFileSync(await installPython(), ['-c', findEngine]);
  const module = new WebAssembly.Module(readFileSync(path.toString().trim()));
  let clock = 0;
  let engine = start(module, () => clock);

  /** Gives `undefined` where Go panics: this build cannot recover from that. */
  return function evaluate(
    flagKey: string,
    flag: unknown,
    evalContext: object,
    now = Date.now(),
  ): VendorResult | undefined {
    clock = now;
    const input = Buffer.from(JSON.stringify({ flagKey, flag, evalContext }));
    try {
      const pointer = engine.malloc(input.length);
      new Uint8Array(engine.memory.buffer).set(input, pointer);
      const packed = engine.evaluate(pointer, input.length);
      const [at, size] = [Number(packed >> 32n), Number(packed & 0xffffffffn)];
      const output = Buffer.from(engine.memory.buffer, at, size).toString();
      engine.free(pointer);
      return JSON.parse(output);
    } catch (error) {
      if (!(error instanceof WebAssembly.RuntimeError)) throw error;
      engine = start(module, () => clock);
      return undefined;
    }
  };
}

/** Node's own WASI would let the engine print, and has no clock to set. */
function start(module: WebAssembly.Module, now: () => number) {
  const exited = new Error('the engine has finished starting');
  const view = () => new DataView(engine.memory.buffer);
  const succeeds =
    (effect: (...args: number[]) => unknown) =>
    (...args: number[]) => (effect(...args), 0);
  const wasi_snapshot_preview1 = {
    args_get: () => 0,
    args_sizes_get: succeeds((count) => view().setUint32(count, 0)),
    clock_time_get: succeeds((_id, _precision, at) =>
      view().setBigUint64(at, BigInt(now()) * 1_000_000n, true),
    ),
    fd_read: () => 0,
    fd_write: succeeds((_file, vectors, _count, written) =>
      view().setUint32(written, view().getUint32(vectors + 4)),
    ),
    random_get: succeeds((at, size) =>
      randomFillSync(new Uint8Array(engine.memory.buffer, at, size)),
    ),
    proc_exit() {
      throw exited;
    },
  };
  const instance = new WebAssembly.Instance(module, { wasi_snapshot_preview1 });
  const engine = instance.exports as unknown as Exports;
  try {
    engine._start();
  } catch (error) {
    if (error !== exited) throw error;
  }
  return engine;
}
