// What the providers cost: time per evaluation on a server, and bytes in a page.
import { join } from 'node:path';
import { setImmediate as yieldToLoop } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { FlagrelayProvider } from '@flagrelay/server-provider';
import { OpenFeature, type Provider } from '@openfeature/server-sdk';
import { build } from 'esbuild';
import { launch, root } from '../support/process.ts';
import { alternate, printTable, ratios, summary } from './measure.ts';

const perRound = 50_000;

const document = {
  flagrelay: 1,
  flags: {
    checkout: {
      rules: [
        {
          when: {
            attribute: 'email',
            op: 'ends_with',
            value: '@staff.example',
          },
          serve: 'on',
        },
      ],
      default: { split: { on: 25, off: 75 } },
    },
  },
};

const contexts = Array.from({ length: 1000 }, (_, index) => ({
  targetingKey: `user-${index}`,
  email: `user-${index}@${index % 10 ? 'example.com' : 'staff.example'}`,
}));

// In a process of its own. It only counts, to take little of the machine.
const collectorSource = `
  let count = 0;
  const server = require('node:http').createServer((request, response) => {
    request.on('data', (chunk) => {
      for (let at = -1; (at = chunk.indexOf('}', at + 1)) >= 0; ) count++;
    });
    // Beside its events, a batch has two closing braces: its own, and meta's.
    request.on('end', () => response.end(String((count -= request.method === 'POST' ? 2 : 0))));
  }).listen(0, '127.0.0.1', () => console.log('port ' + server.address().port));`;

function constantProvider(details: object): Provider {
  const resolve = async () => ({ value: true, ...details });
  return {
    metadata: { name: 'constant' },
    resolveBooleanEvaluation: resolve,
  } as unknown as Provider;
}

/** Nanoseconds per evaluation, with the time to encode and send every event. */
async function roundOf(name: string, provider: Provider) {
  await OpenFeature.setProviderAndWait(name, provider);
  const client = OpenFeature.getClient(name);
  return async (): Promise<number> => {
    const start = performance.now();
    for (let done = 0; done < perRound; done += contexts.length) {
      for (const context of contexts) {
        await client.getBooleanValue('checkout', false, context);
      }
      await yieldToLoop();
    }
    if (provider instanceof FlagrelayProvider) await provider.flush();
    return ((performance.now() - start) * 1e6) / perRound;
  };
}

async function evaluations(collectorUrl: string): Promise<void> {
  const providers = {
    constant: constantProvider({ reason: 'STATIC', variant: 'on' }),
    'constant, value only': constantProvider({}),
    'Flagrelay, events off': new FlagrelayProvider({ document }),
    'Flagrelay, events on': new FlagrelayProvider({
      document,
      dataCollector: { baseUrl: collectorUrl },
    }),
  };
  const contenders: Record<string, () => Promise<number>> = {};
  for (const [name, provider] of Object.entries(providers)) {
    contenders[name] = await roundOf(name, provider);
  }
  const plan = { rounds: 11, warmUps: 2 };
  const times = await alternate(contenders, plan);
  await OpenFeature.clearProviders();

  const sent = perRound * (plan.rounds + plan.warmUps);
  const received = Number(await (await fetch(collectorUrl)).text());
  if (received !== sent) throw new Error(`${received} of ${sent} events came.`);
  printTable([
    ['Through the OpenFeature client', 'Per evaluation', 'Against constant'],
    ...Object.keys(providers).map((name) => [
      name,
      summary(times[name], ' ns'),
      summary(ratios(times[name], times.constant), 'x'),
    ]),
  ]);
}

async function sizeOf(entry: string): Promise<string[]> {
  const { outputFiles } = await build({
    entryPoints: [join(root, `packages/web-provider/dist/${entry}.js`)],
    external: ['@openfeature/web-sdk'],
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
  });
  const { contents } = outputFiles[0];
  return [
    entry,
    `${contents.length}`,
    `${gzipSync(contents, { level: 9 }).length}`,
  ];
}

export async function benchmark(): Promise<void> {
  const collector = launch([
    process.execPath,
    '--input-type=commonjs',
    '-e',
    collectorSource,
  ]);
  try {
    const [, port] = await collector.waitFor(/port (\d+)/);
    await evaluations(`http://127.0.0.1:${port}`);
  } finally {
    await collector.stop();
  }
  console.log();
  const sizes = await Promise.all(['index', 'in-process', 'debug'].map(sizeOf));
  printTable([['Web entry', 'Minified bytes', 'Gzipped'], ...sizes]);
}
