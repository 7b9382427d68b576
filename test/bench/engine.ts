import { readdir } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { compile, type Context } from '@flagrelay/core';
import { alternate, printTable, rate, ratios, summary } from './measure.ts';

/** What each module in workloads/ gives from its `workload()` function. */
export interface Workload<User = unknown> {
  /** The SDK, and the call that is measured. */
  readonly vendor: string;
  readonly document: unknown;
  /** Each person as a context, and ready-made as the SDK takes them. */
  readonly people: readonly { context: Context; user: User }[];
  /** A flag's value, by the SDK's fastest public call. */
  evaluate?(key: string, user: User): unknown;
  /** Instead, for an SDK that is asynchronous: a way to read every flag's value. */
  evaluateAll?(user: User): Promise<(key: string) => unknown>;
  /** Stops the SDK. */
  close?(): void | Promise<void>;
}

/** Prints the engine's rate beside each vendor SDK's. */
export async function benchmark(): Promise<void> {
  const folder = new URL('workloads/', import.meta.url);
  const rows = [['Format', 'Flagrelay', 'Vendor', 'Ratio', 'Compared with']];
  for (const file of (await readdir(folder)).sort()) {
    const module: { workload(): Workload | Promise<Workload> } = await import(
      new URL(file, folder).href
    );
    const workload = await module.workload();
    try {
      rows.push(await compare(workload));
    } finally {
      await workload.close?.();
    }
  }
  console.log('Evaluations on one thread: median (lowest–highest) of rounds');
  printTable(rows);
}

async function compare(workload: Workload): Promise<string[]> {
  const flags = compile(workload.document);
  const { people, vendor } = workload;
  const { keys, problems } = flags;
  if (problems[0]) throw new Error(problems[0].message);
  for (const { context, user } of people) {
    const valueOf = await workload.evaluateAll?.(user);
    for (const key of keys) {
      const ours = flags.evaluate(key, context).value;
      const theirs = valueOf ? valueOf(key) : workload.evaluate(key, user);
      if (ours !== undefined && isDeepStrictEqual(ours, theirs)) continue;
      const answers = JSON.stringify({ key, context, ours, theirs });
      throw new Error(`No common answer with ${vendor}: ${answers}`);
    }
  }

  // The person changes with every call, as between single requests, so neither
  // side gains from remembering the last one. Counting uses every answer.
  const { engine, sdk } = await alternate({
    engine: () =>
      rate(() => {
        let answers = 0;
        for (const key of keys) {
          for (const { context } of people) {
            if (flags.evaluate(key, context).value !== undefined) answers++;
          }
        }
        return answers;
      }),
    sdk: () =>
      workload.evaluateAll
        ? rateOfAll(workload, keys)
        : rate(() => {
            let answers = 0;
            for (const key of keys) {
              for (const { user } of people) {
                if (workload.evaluate(key, user) !== undefined) answers++;
              }
            }
            return answers;
          }),
  });
  return [
    flags.format,
    summary(engine, '/s'),
    summary(sdk, '/s'),
    summary(ratios(engine, sdk), 'x'),
    `${vendor}; ${keys.length} flags, ${people.length} contexts`,
  ];
}

/** Each call counts as one evaluation of every flag. */
async function rateOfAll(
  { people, evaluateAll }: Workload,
  keys: readonly string[],
): Promise<number> {
  const start = performance.now();
  let answers = 0;
  for (const { user } of people) {
    const valueOf = await evaluateAll(user);
    for (const key of keys) if (valueOf(key) !== undefined) answers++;
  }
  return (answers * 1000) / (performance.now() - start);
}
