/**
 * Work that yields wherever it can be interrupted, such as after each flag. The
 * same code can then run at once, or in slices between a server's requests.
 */
export type Steps<Value> = Generator<void, Value, void>;

/** Lets other work run, as `setImmediate` from `node:timers/promises` does. */
export type Pause = () => Promise<unknown>;

const sliceMilliseconds = 4;

export function runAtOnce<Value>(steps: Steps<Value>): Value {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Awaits `pause` every few milliseconds. If that rejects, the work ends. */
export async function runInSlices<Value>(
  steps: Steps<Value>,
  pause: Pause,
): Promise<Value> {
  let sliceStart = Date.now();
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    // The difference is negative if the clock was set back.
    if (Math.abs(Date.now() - sliceStart) >= sliceMilliseconds) {
      await pause();
      sliceStart = Date.now();
    }
  }
}

/** Like `Array.from`, with one step for each item. */
export function* mapInSteps<Item, Value>(
  items: Iterable<Item>,
  transform: (item: Item) => Value,
): Steps<Value[]> {
  const values: Value[] = [];
  for (const item of items) {
    values.push(transform(item));
    yield;
  }
  return values;
}
